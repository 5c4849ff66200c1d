import { userFramesOf } from '../../base/frames.js';
import { packError, timeoutError } from '../../wire/errors.js';
import type { Failure } from '../../wire/messages.js';
import type { WorkerStack } from './inspector.js';

/** A timeout waits this many ms for the stack before it aborts the task. A stack that comes later still counts. */
export const STACK_WAIT_MS = 80;

/** The failure of a task that timed out, with the stack that the user's code had at that moment. */
export function timedOutAt(stack: WorkerStack, timeout: number): Failure {
  const frames = typeof stack === 'object' ? userFramesOf(stack.frames).map(({ text }) => text) : [];
  if (stack === 'awaiting') frames.push('    at <awaiting something>');
  return { kind: 'timeout', cause: packError(timeoutError(timeout, frames)) };
}
