import { check, type Rule } from '../base/check.js';
import { TaskError } from './errors.js';
import type { FailedAttempt } from './failure.js';
import { aDelay, type TaskOptions } from './options.js';
import { labelOf, type Task } from './task.js';

/** A promise would count as true, whatever it resolved with. */
const anAnswer: Rule = ['true or false', (answer) => typeof Object(answer).then !== 'function'];

/** The error for the task's current attempt. */
export function errorOf(task: Task, failure: FailedAttempt): TaskError {
  const { index, item, attempt } = task;
  return new TaskError({ index, item, attempts: attempt, ...failure }, labelOf(task));
}

/** The ms to wait before the next attempt, or undefined if `retryIf` wants none. Throws if the caller's functions do. */
export function retryDelayOf(task: Task, failure: FailedAttempt, options: TaskOptions): number | undefined {
  const { retryIf, retryDelay = 0 } = options;
  const isWanted = retryIf ? retryIf(errorOf(task, failure)) : true;
  check('retryIf()', isWanted, anAnswer);
  if (!isWanted) return undefined;
  const delay = typeof retryDelay === 'function' ? retryDelay(task.attempt) : retryDelay;
  check('retryDelay()', delay, aDelay);
  return delay;
}
