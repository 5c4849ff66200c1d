import { availableParallelism } from 'node:os';
import type { ResourceLimits, Transferable } from 'node:worker_threads';
import {
  aBoolean,
  aFunction,
  aName,
  aNumber,
  anObject,
  anything,
  check,
  checkOptions,
  either,
  integerFrom,
  MAX_DELAY,
  numberIn,
  objectWith,
  oneOf,
  type Rule,
  type Rules,
} from '../base/check.js';
import type { Board } from '../board/board.js';
import type { BoardOptions } from '../board/options.js';
import { Lines } from '../views/lines.js';
import type { Engine } from './engines/engine.js';

/** How a pool runs its worker and shows it. */
export interface PoolOptions {
  /** How many threads. It may exceed the cores. @defaultValue `os.availableParallelism()` */
  concurrency?: number;
  /** The export to call. @defaultValue `'default'` */
  name?: string;
  /** Passed to the worker's `setup`. */
  workerData?: unknown;
  resourceLimits?: ResourceLimits;
  /** Replaces a thread after this many items. */
  maxItemsPerThread?: number;
  /** Starts at most `count` items in any `interval` ms. */
  rateLimit?: { count: number; interval: number };
  /** The board to draw on, or options for one of the pool's own. */
  board?: Board | BoardOptions;
  /** Takes each `job.write`, and is shown instead of the thread rows. */
  lines?: Lines;
  /** The finished tasks that stay in scrollback. `'auto'`: failed, warned or slower than `dimAfter`. */
  keep?: 'auto' | 'all' | 'failed';
  /** Runs the work somewhere other than on this machine's threads. */
  engine?: Engine;
}

/** How each item is run. */
export interface TaskOptions {
  signal?: AbortSignal;
  /** In ms for each attempt, from when the item starts. */
  timeout?: number;
  /** Further attempts after a failure. @defaultValue 0 */
  retries?: number;
  /** The ms to wait before a retry. A function gets the number of the attempt that failed. */
  retryDelay?: number | ((attempt: number) => number);
  /** Greater goes first. @defaultValue 0 */
  priority?: number;
}

/** How many items are run. */
export interface BatchOptions<Item = unknown> extends TaskOptions {
  /** The row's first prefix. @defaultValue a string or number itself, else `#index` */
  label?: (item: Item, index: number) => string;
  /** The number of items, for input without a length. */
  total?: number;
  /** How many items travel to a thread together. @defaultValue `'auto'` */
  batchSize?: number | 'auto';
  /** For `map`: whether the first failure cancels the rest. @defaultValue true */
  stopOnError?: boolean;
  /** For `stream`: whether outcomes come in input order. @defaultValue true */
  ordered?: boolean;
  /** A file that records results, so that a rerun skips the items that succeeded. */
  journal?: string;
}

/** All that one submission can carry. */
export interface RunOptions extends BatchOptions {
  transfer?: readonly Transferable[];
}

export const aDelay = numberIn(0, MAX_DELAY);
export const aTimeout = either(numberIn(1, MAX_DELAY), oneOf(Infinity));
export const aBatchSize = either(integerFrom(1), oneOf('auto'));

export function concurrencyOf(options: PoolOptions): number {
  return options.concurrency ?? availableParallelism();
}

export const POOL_RULES: Rules<PoolOptions> = {
  concurrency: integerFrom(1),
  name: aName,
  workerData: anything,
  resourceLimits: anObject,
  maxItemsPerThread: integerFrom(1),
  rateLimit: anObject,
  board: anObject,
  lines: ['a Lines', (lines) => lines instanceof Lines],
  keep: oneOf('auto', 'all', 'failed'),
  engine: objectWith('an engine, such as `cluster()` makes', 'open'),
};

/** One object may serve a pool and its batches alike, so each call takes all of these. */
const RULES: Rules<PoolOptions & RunOptions> = {
  ...POOL_RULES,
  signal: objectWith('an AbortSignal', 'addEventListener'),
  timeout: aTimeout,
  retries: either(integerFrom(0), oneOf(Infinity)),
  retryDelay: either(aDelay, aFunction),
  priority: aNumber,
  transfer: ['an array', Array.isArray],
  label: aFunction,
  total: integerFrom(0),
  batchSize: aBatchSize,
  stopOnError: aBoolean,
  ordered: aBoolean,
  journal: aName,
};

const noRetries: Rule = [
  '0 with `transfer`, as the first attempt takes the buffers away',
  (retries) => !retries,
];

export function checkWorkOptions(options: PoolOptions & RunOptions): void {
  checkOptions(options, RULES);
  if (options.transfer?.length) check('retries', options.retries, noRetries);
  if (!options.rateLimit) return;
  check('rateLimit.count', options.rateLimit.count, integerFrom(1));
  check('rateLimit.interval', options.rateLimit.interval, numberIn(1, MAX_DELAY));
}
