import type { Fault, Successes } from './sink.js';
import type { Task } from './task.js';
import type { TaskList } from './task-list.js';

/** What an input gives its tasks to. */
export interface InputConsumer {
  /** Whether there is room for another task. */
  readonly wantsMore: boolean;
  /** The ms that a task takes, once that has been measured. */
  readonly taskMs: number | undefined;
  /** How many tasks the next chunk will take. */
  readonly chunkSize: number;
  /** How many items the input may have read in all, for now. */
  readonly readLimit: number;
  /** Takes a task to run. */
  accept(task: Task): void;
  /** Learns of a task that is passed on only later, when its source may have changed its item. */
  expect?(task: Task): void;
  /** Takes items to run that this thread need not look at one by one. `items` is given if they are parsed records. */
  acceptRange(range: TaskList, items?: readonly unknown[]): void;
  /** Takes tasks whose results are already known. */
  reuse(successes: Successes): void;
  /** To be called when something has changed outside `read`: tasks have arrived, or the input has ended. */
  onChange(): void;
  /** Ends all the work at once, for this reason. */
  onFault(reason: unknown): void;
}

/** Where a batch's items come from. It owns the read position and the indexes. */
export interface Input {
  /**
   * `'memory'`: an item is ready whenever it is wanted. `'source'`: an item may take time to come.
   * `'calls'`: each item is a call of `run`. `'journal'`: nothing can be read until a journal has opened.
   */
  readonly origin: 'memory' | 'source' | 'calls' | 'journal';
  /** How many items have been read. */
  readonly count: number;
  /** How many items are left to read: 0 at the end, and `Infinity` while that is unknown. */
  readonly remaining: number;
  /** The number of items in all, if it is known. */
  readonly total: number | undefined;
  /** A guess at `total`, such as from the share of a file that has been read. */
  readonly estimatedTotal?: number | undefined;
  /** The error that ended the input early. The items before it still run. */
  readonly fault: Fault | undefined;
  open(consumer: InputConsumer): void;
  /** Gives tasks while the consumer wants more: at once if it can, and otherwise in the background. */
  read(): void;
  /** Releases what the input holds. A rejection becomes the batch's error. */
  close(): Promise<void> | undefined;
}
