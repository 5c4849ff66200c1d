import type { Transferable } from 'node:worker_threads';
import { MAX_DELAY, numberIn } from '../base/check.js';
import type { Counts } from '../display/job/counters.js';
import type { JobState } from '../display/job/types.js';
import type { OutputSyntax } from '../files/output/formatter.js';
import type { RecordPlace } from '../files/records.js';
import type { JournalOptions } from '../journal/options.js';
import type { TaskError } from './errors.js';
import type { TaskNamer } from './task-list.js';

/** Items in any form. They are read as the work needs them. */
export type AnyIterable<Item> = Iterable<Item> | AsyncIterable<Item>;

/** Options that apply to each item, in a call or in a batch. */
export interface TaskOptions {
  /** The export to call. @defaultValue the pool's */
  name?: string | undefined;
  /** Cancels the work when it aborts. */
  signal?: AbortSignal | undefined;
  /** The time limit for each attempt in ms, counted from when the attempt starts. */
  timeout?: number | undefined;
  /** How many more attempts follow a failure. @defaultValue 0 */
  retries?: number | undefined;
  /** The ms to wait before a retry. A function gets the number of the attempt that failed. @defaultValue 0 */
  retryDelay?: number | ((attempt: number) => number) | undefined;
  /** Called with the error of each attempt that could be retried. Returning false makes that failure final. */
  retryIf?: ((error: TaskError) => boolean) | undefined;
  /** Work with a greater priority starts first. @defaultValue 0 */
  priority?: number | undefined;
  /** Called when a running task's job has changed, at most once per frame for each task. */
  onProgress?: ((task: JobState & { index: number; attempt: number }) => void) | undefined;
  /** Called with each `job.send` of a task, in order and before the task's result. */
  onMessage?: ((message: unknown, task: { index: number; attempt: number }) => void) | undefined;
}

// `expand` both takes and returns items, so checking its result in `BatchOptions` would stop options that were declared
// for wider items, or for any, from fitting a batch of narrower ones. Each call checks it instead, as `MoreItems`.
// biome-ignore lint/suspicious/noExplicitAny: no other type both accepts every item and is assignable to every item.
type UncheckedItems = Iterable<any>;

/** `NoInfer`, which TypeScript has only since 5.4. */
type Uninferred<Type> = [Type][Type extends unknown ? 0 : never];

/** What `expand` returns in a call. An array, a set or a generator may widen `Item`, and `UncheckedItems` may not. */
export type MoreItems<Item> =
  Iterable<Uninferred<Item>> | (Iterable<Uninferred<Item>> & ({ values(): Iterable<Item> } | Iterator<Item>));

/** Options for a batch as a whole. */
export interface BatchOptions<Item = unknown, Result = unknown, More = UncheckedItems> extends TaskOptions {
  /**
   * The item's name in rows, errors and traces.
   * @defaultValue a string or number itself, else `#index`. Rows also try an object's `name`, `path`, `file`, `url` and `id`, and its line in a file
   */
  label?: ((item: Item, index: number) => string) | undefined;
  /** The name of the total row. @defaultValue `'total'` */
  title?: string | undefined;
  /** A plural noun that follows the total's count, such as `'files'`. */
  unitName?: string | undefined;
  /** Whether the total leaves no line behind, unless something failed. @defaultValue false */
  clearOnComplete?: boolean | undefined;
  /**
   * An item's share of the total's bar and ETA, such as its size. The items must be an array.
   * @defaultValue 1, or the bytes of a file part
   */
  weight?: ((item: Item, index: number) => number) | undefined;
  /** The number of items, for the total's bar. @defaultValue the input's length, if it has one */
  total?: number | undefined;
  /** How many items are sent to a worker together. @defaultValue `'auto'` */
  batchSize?: number | 'auto' | undefined;
  /** For `map`: whether the first failure cancels the other items. @defaultValue true */
  stopOnError?: boolean | undefined;
  /** For `stream`: whether outcomes come in input order. @defaultValue true */
  ordered?: boolean | undefined;
  /** For `stream`: the most items that have started and whose outcomes have not been read. @defaultValue adaptive */
  backpressure?: number | undefined;
  /** Returns more items for this batch from an item's result. */
  expand?: ((value: Result, item: Item) => More | undefined) | undefined;
  /** The parts of an item to transfer instead of copying. It cannot be used with `retries`. */
  transfer?: ((item: Item) => Transferable[]) | undefined;
  /** A file that records results, so that a rerun does only the items that are new, changed or failed. */
  journal?: string | JournalOptions<Item> | undefined;
}

/** What an earlier run has done: the input's first `count` items. */
export interface Resumed {
  readonly count: number;
  readonly failed: number;
  readonly counts: Counts;
  /** Where the last of them starts, if it is a record of a file. */
  readonly last: RecordPlace | undefined;
}

/** The options of a batch, with those that only the command line sets. */
export interface InternalBatchOptions extends BatchOptions {
  /** Like `label`, but called only for the tasks that this thread looks at, so that it need not parse every record. */
  readonly nameTask?: TaskNamer | undefined;
  /** Has the workers format each result, so that the batch produces `outputs`. */
  readonly output?: OutputSyntax | undefined;
  /** The file that the results go to, for the batch's ending. */
  readonly resultsIn?: string | undefined;
  /** What an earlier run has done. The records of the input follow its `count` items, and so do their indexes. */
  readonly resumed?: Resumed | undefined;
}

export const aDelay = numberIn(0, MAX_DELAY);
