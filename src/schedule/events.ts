import type { Counters } from '../display/job/counters.js';
import type { TaskDetails, TaskProducts, TaskResults } from '../wire/messages.js';
import type { TaskError } from './errors.js';
import type { InternalBatchOptions } from './options.js';
import type { Task } from './task.js';
import type { TaskList } from './task-list.js';

/** Why a lane would have no task to run. */
export type IdleReason =
  | 'main'
  | 'source'
  | 'reader'
  | 'order'
  | 'rate'
  | 'pause'
  | 'retries'
  | 'journal'
  | 'engine'
  | 'calls'
  | 'tail'
  | 'stopping';

/** A batch at one moment. */
export interface BatchStatus {
  /** The number of items, if it is known. */
  readonly total: number | undefined;
  /** A guess at the number, while it is not known. */
  readonly estimatedTotal: number | undefined;
  /** Items that succeeded, failed for good, or had their result reused. */
  readonly settled: number;
  readonly failed: number;
  readonly reused: number;
  /** Attempts after the first. */
  readonly retried: number;
  /** Items that are running or have yet to run. Of an input with no known length, only those that have been read. */
  readonly unsettled: number;
  readonly cancelled: boolean;
  /** Whether it was cancelled because its reader had seen enough, as with `break`. That is a normal end. */
  readonly stoppedEarly: boolean;
  /** Whether it takes no more part in the work. */
  readonly ended: boolean;
  /** How many outcomes are waiting for the reader of a stream. */
  readonly unread: number;
  /** Whether it is a stream with nothing to run for now, whose reader is not waiting for an outcome. */
  readonly unattended: boolean;
  /** The index of the item that an ordered stream is waiting for, if its buffer is full meanwhile. */
  readonly blockedBy: number | undefined;
}

/** What a watcher can see of a batch. */
export interface BatchView {
  readonly options: InternalBatchOptions;
  /** Whether its items are calls of `run`. */
  readonly isCalls: boolean;
  /** What the items that succeeded or were reused have counted. */
  readonly counters: Counters;
  status(): BatchStatus;
}

/** What the scheduler tells its watchers. To see what is running at some moment, they call `Scheduler.sample`. */
export type BatchEvent = { readonly batch: BatchView } & (
  | { readonly type: 'began' }
  /** Attempts have ended, well or not. `tasks` matches the `values` of `results`. */
  | {
      readonly type: 'ran';
      readonly tasks: TaskList;
      readonly results: TaskResults;
      /** Missing if the tasks never reached a lane. */
      readonly lane?: string | undefined;
      /** When their chunk was sent, if the items were copied. */
      readonly sentAt?: number | undefined;
    }
  /** The three ways in which an item settles. */
  | {
      readonly type: 'succeeded' | 'reused';
      readonly tasks: TaskList;
      readonly counts: TaskProducts['counts'];
    }
  | { readonly type: 'failed'; readonly task: Task; readonly error: TaskError; readonly details: TaskDetails }
  /** An attempt has failed, and `task.attempt` is already the number of the next. */
  | {
      readonly type: 'retried';
      readonly task: Task;
      readonly failure: Pick<TaskError, 'kind' | 'cause'>;
      readonly delayMs: number;
    }
  /** Its running tasks are about to be aborted. */
  | { readonly type: 'cancelled' }
  /** `failed` is true if an error that belongs to no item ended it. */
  | { readonly type: 'ended'; readonly failed: boolean }
);

/** How the main thread spends its time. There are many steps, so they are made only for a watcher that has `onStep`. */
export type Step =
  /** The result of `Scheduler.idleReason` may have changed. */
  | { readonly type: 'changed' }
  /** A stream's reader is done with it, which may be long after the batch has ended. */
  | { readonly type: 'left'; readonly batch: BatchView }
  /** The thread has been copying an item since `startedAt`. */
  | { readonly type: 'copied'; readonly startedAt: number }
  /** The thread has been packing and sending a chunk since `startedAt`. */
  | { readonly type: 'sent'; readonly startedAt: number; readonly lane: number; readonly bytes: number };

export const CHANGED: Step = { type: 'changed' };

export interface Watcher {
  /** It wants the details of each task that takes longer than this many ms. */
  readonly detailsAfter?: number;
  onEvent(event: BatchEvent): void;
  onStep?(step: Step): void;
}
