import { userFramesOf } from '../../base/frames.js';
import { timeoutError } from '../../wire/errors.js';
import type { WorkerStack } from './inspector.js';

/** A timeout waits this many ms for the stack before it aborts the task. A stack that comes later still counts. */
export const STACK_WAIT_MS = 80;

/** The error of a task that timed out, with the stack that the user's code had at that moment. */
export function timeoutErrorAt(stack: WorkerStack, timeout: number): Error {
  const frames = typeof stack === 'object' ? userFramesOf(stack.frames).map(({ text }) => text) : [];
  if (stack === 'awaiting') frames.push('    at <awaiting something>');
  return timeoutError(timeout, frames);
}
