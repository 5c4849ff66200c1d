import type { TaskProducts } from '../wire/messages.js';
import type { Backpressure } from './backpressure.js';
import type { TaskError } from './errors.js';
import type { Task } from './task.js';
import type { TaskList } from './task-list.js';

/** An error that belongs to no item. The wrapper is needed because `undefined` can be thrown too. */
export interface Fault {
  readonly reason: unknown;
  /** The index of the bad record, if a worker found it after later items had been read. */
  readonly atIndex?: number;
}

/** Tasks that have succeeded together. */
export interface Successes extends TaskProducts {
  readonly tasks: TaskList;
  /** Roughly the size of all the values, if they were copied. */
  readonly bytes?: number | undefined;
  /** The offsets of the tasks that read `job.index`. */
  readonly indexed?: readonly number[] | undefined;
  /** Whether the results come from an earlier run. */
  readonly reused?: boolean;
}

/** Where a batch's outcomes go. Each item arrives at most once, in any order. A method that throws ends the batch. */
export interface Sink {
  /** Whether the first failure cancels the batch. */
  readonly stopsAtFailure: boolean;
  /** Present if outcomes wait for a reader, so that the work must not run too far ahead. */
  readonly backpressure?: Backpressure | undefined;
  /** A task that gets the item itself, and no copy, is about to make its first attempt. */
  onStart?(task: Task): void;
  onSuccesses(successes: Successes): void;
  onFailure(task: Task, error: TaskError): void;
  /** The task will have no outcome, as its batch was cancelled. */
  onDropped?(task: Task, reason: unknown): void;
  /** Nothing of the batch is left. With a `fault`, it ended early for that reason. */
  onEnd(fault: Fault | undefined): void;
}
