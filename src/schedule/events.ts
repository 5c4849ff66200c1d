import type { TaskDetails, TaskResults } from '../wire/messages.js';
import type { Batch } from './batch.js';
import type { TaskError } from './errors.js';
import type { Task } from './task.js';

/** What the scheduler tells its watchers. What is running at any moment, they ask of `Scheduler.sample`. */
export type Event = { readonly batch: Batch } & (
  | { readonly type: 'began' }
  /** Attempts have ended, well or not. `tasks` matches the report's `values`; they name no lane if they never ran. */
  | {
      readonly type: 'ran';
      readonly tasks: readonly Task[];
      readonly report: TaskResults;
      readonly lane?: string;
      /** When their chunk left the scheduler, if they were copied. */
      readonly sentAt?: number;
    }
  /** The three ways in which an item settles. */
  | { readonly type: 'succeeded'; readonly tasks: readonly Task[] }
  | { readonly type: 'reused'; readonly task: Task }
  | { readonly type: 'failed'; readonly task: Task; readonly error: TaskError; readonly note: TaskDetails }
  | { readonly type: 'retried'; readonly task: Task }
  /** Its running tasks are about to be aborted. */
  | { readonly type: 'cancelled' }
  /** `failed` tells whether a fault that belongs to no item ended it. */
  | { readonly type: 'ended'; readonly failed: boolean }
);

/** How this thread spends its time. Steps are many, so they are made only for a watcher that asks. */
export type Step =
  /** What a lane would wait for may have changed. */
  | { readonly type: 'moved' }
  /** A stream's reader is done with it, which may be long after the batch has ended. */
  | { readonly type: 'left'; readonly batch: Batch }
  /** It has been copying an item since `startedAt`, or packing and sending a chunk. */
  | { readonly type: 'copied'; readonly startedAt: number }
  | { readonly type: 'sent'; readonly startedAt: number; readonly lane: number; readonly bytes: number };

export const MOVED: Step = { type: 'moved' };

export interface Watcher {
  /** It wants a note on each task that takes longer than this many ms. */
  readonly noteAfter?: number;
  on(event: Event): void;
  onStep?(step: Step): void;
}
