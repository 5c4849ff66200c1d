import type { Note, Report } from '../wire/messages.js';
import type { Batch } from './batch.js';
import type { TaskError } from './errors.js';
import type { Task } from './task.js';

/** What the scheduler tells its watchers. What is running at any moment, they ask of `Scheduler.sample`. */
export type Event = { readonly batch: Batch } & (
  | { readonly type: 'began' }
  /** Attempts have ended, well or not. `tasks` matches the report's `values`; they name no lane if they never ran. */
  | { readonly type: 'ran'; readonly tasks: readonly Task[]; readonly report: Report; readonly lane?: string }
  /** The three ways in which an item settles. */
  | { readonly type: 'succeeded'; readonly tasks: readonly Task[] }
  | { readonly type: 'reused'; readonly task: Task }
  | { readonly type: 'failed'; readonly task: Task; readonly error: TaskError; readonly note: Note }
  | { readonly type: 'retried'; readonly task: Task }
  /** `failed` tells whether a fault that belongs to no item ended it. */
  | { readonly type: 'ended'; readonly failed: boolean }
);

export interface Watcher {
  /** It wants a note on each task that takes longer than this many ms. */
  readonly noteAfter?: number;
  on(event: Event): void;
}
