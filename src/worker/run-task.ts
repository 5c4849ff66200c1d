import { types } from 'node:util';
import type { Work } from '../display/job/types.js';
import { timeoutError } from '../wire/errors.js';
import type { ChunkData, Failure, TaskDetails } from '../wire/messages.js';
import { RunningJob } from './running-job.js';

/** Marks the `TaskError` of a `pool.run(item, { job })`. The library and a worker each have a copy of this file. */
export const STEP_FAILURE = Symbol.for('threadboard.stepFailure');

/** The engine's side of a task. */
export interface TaskRunner {
  /** Called once for each task. A failure holds the thrown value itself, which has not been packed. */
  onSettled(job: RunningJob, value: unknown, failure: Failure | undefined): void;
}

/**
 * Makes one attempt at an item, on any engine.
 *
 * If the worker function is synchronous, the task has settled when this returns. A callback takes the outcome because
 * a promise for each task would cost more than a quick task does.
 */
export function runTask(work: Work, item: unknown, job: RunningJob, runner: TaskRunner): void {
  let value: unknown;
  let failure: Failure | undefined;
  try {
    value = work(item, job);
    if (isThenable(value)) {
      settleLater(value, job, runner);
      return;
    }
  } catch (thrown) {
    failure = thrownFailure(thrown);
  }
  runner.onSettled(job, value, failure);
}

function settleLater(promise: PromiseLike<unknown>, job: RunningJob, runner: TaskRunner): void {
  RunningJob.beginAwaiting(job);
  Promise.resolve(promise).then(
    (value) => runner.onSettled(job, value, undefined),
    (thrown) => runner.onSettled(job, undefined, thrownFailure(thrown)),
  );
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  const isObject = typeof value === 'object' ? value !== null : typeof value === 'function';
  return isObject && typeof (value as PromiseLike<unknown>).then === 'function';
}

/** A task that lets the failure of one of its steps through fails as that step did. */
function thrownFailure(value: unknown): Failure {
  if (types.isNativeError(value) && STEP_FAILURE in value)
    return { kind: Reflect.get(value, 'kind'), cause: { value: value.cause } };
  return { kind: 'threw', cause: { value } };
}

export function timeoutFailure({ timeout }: ChunkData): Failure {
  return { kind: 'timeout', cause: { value: timeoutError(timeout) } };
}

/** The details of a task that failed, warned, was slow, or awaited in a profile. Other tasks have none, and cost no more than their value. */
export function detailsOf(
  job: RunningJob,
  data: ChunkData,
  startedAt: number,
  ms: number,
  failure: Failure | undefined,
): TaskDetails | undefined {
  const awaitedMs = RunningJob.awaitedMs(job);
  if (!failure && !awaitedMs && ms <= data.detailsAfter && !RunningJob.hasWarned(job)) return undefined;
  const details = { offset: 0, startedAt, ms, fields: RunningJob.fields(job), failure };
  return awaitedMs ? { ...details, awaitedMs } : details;
}
