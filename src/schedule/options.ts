import type { Transferable } from 'node:worker_threads';
import type { JobState } from '../job/types.js';
import type { JournalOptions } from '../journal/options.js';

/** Items in any form, read as they are needed. */
export type Input<Item> = Iterable<Item> | AsyncIterable<Item>;

/** How each item is run. */
export interface TaskOptions {
  /** The export to call. @defaultValue the pool's */
  name?: string;
  signal?: AbortSignal;
  /** In ms for each attempt, from when the item starts. */
  timeout?: number;
  /** Further attempts after a failure. @defaultValue 0 */
  retries?: number;
  /** The ms to wait before a retry. A function gets the number of the attempt that failed. */
  retryDelay?: number | ((attempt: number) => number);
  /** Greater goes first. @defaultValue 0 */
  priority?: number;
  /** Called when a running task's job has changed, at most once a frame for each. */
  onProgress?: (task: JobState & { index: number; attempt: number }) => void;
}

/** How many items are run. */
export interface BatchOptions<Item = unknown> extends TaskOptions {
  /** The item's name. @defaultValue a string or number itself; on rows an object's `name`, `path`, `file`, `url` or `id`; else `#index` */
  label?: (item: Item, index: number) => string;
  /** The total row's prefix. @defaultValue `'total'` */
  title?: string;
  /** An item's share of the total's bar and ETA, such as its size. The items have to be an array. */
  weight?: (item: Item, index: number) => number;
  /** The number of items, for input without a length. */
  total?: number;
  /** How many items travel to a thread together. @defaultValue `'auto'` */
  batchSize?: number | 'auto';
  /** For `map`: whether the first failure cancels the rest. @defaultValue true */
  stopOnError?: boolean;
  /** For `stream`: whether outcomes come in input order. @defaultValue true */
  ordered?: boolean;
  /** The parts of an item that move instead of being copied. It rules out `retries`. */
  transfer?: (item: Item) => Transferable[];
  /** A file that records results, so that a rerun does only the items that are new, changed or failed. */
  journal?: string | JournalOptions<Item>;
}

/** Whether two calls may share a batch. */
export function sameOptions(first: object, second: object): boolean {
  for (const name in first) if (Reflect.get(first, name) !== Reflect.get(second, name)) return false;
  for (const name in second) if (!(name in first)) return false;
  return true;
}
