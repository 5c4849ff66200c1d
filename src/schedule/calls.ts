import type { Sink } from './batch.js';
import type { Task } from './task.js';

/** The task of one `pool.run`. */
export interface Call extends Task {
  readonly resolve: (value: unknown) => void;
  readonly reject: (reason: unknown) => void;
}

export function createCall(
  index: number,
  item: unknown,
  resolve: Call['resolve'],
  reject: Call['reject'],
): Call {
  return {
    index,
    item,
    attempt: 1,
    snapshot: item,
    bytes: 0,
    label: undefined,
    moved: undefined,
    resolve,
    reject,
  };
}

/** Settles each call's own promise. */
export const CALLS: Sink = {
  succeeded: (task, value) => (task as Call).resolve(value),
  failed: (task, error) => (task as Call).reject(error),
  dropped: (task, reason) => (task as Call).reject(reason),
};
