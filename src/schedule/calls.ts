import type { Sink } from './batch.js';
import { Task } from './task.js';

/** The task of one `pool.run`. */
export class Call extends Task {
  readonly resolve: (value: unknown) => void;
  readonly reject: (reason: unknown) => void;

  constructor(index: number, item: unknown, resolve: Call['resolve'], reject: Call['reject']) {
    super(index, item);
    this.resolve = resolve;
    this.reject = reject;
  }
}

/** Settles each call's own promise. */
export const CALLS: Sink = {
  succeeded: (task, value) => (task as Call).resolve(value),
  failed: (task, error) => (task as Call).reject(error),
  dropped: (task, reason) => (task as Call).reject(reason),
};
