import { availableParallelism } from 'node:os';
import type { ResourceLimits, Transferable } from 'node:worker_threads';
import {
  aBoolean,
  aFunction,
  aName,
  aNumber,
  anObject,
  anything,
  arrayOf,
  aString,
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
import type { Engine } from '../engines/engine.js';
import { aJournal } from '../journal/options.js';
import { aDelay } from '../schedule/batch.js';
import type { BatchOptions } from '../schedule/options.js';
import { Lines } from '../views/lines.js';

/** How a pool runs its worker and shows it. */
export interface PoolOptions {
  /** How many threads. It may exceed the cores. @defaultValue `os.availableParallelism()` */
  concurrency?: number;
  /** The export to call. @defaultValue `'default'` */
  name?: string;
  /** Passed to the worker's `setup`. */
  workerData?: unknown;
  resourceLimits?: ResourceLimits;
  /** The `process.env` of every thread. @defaultValue this one's, as it is when the first thread starts */
  env?: NodeJS.ProcessEnv;
  /** Node's flags for every thread. @defaultValue those of this process */
  execArgv?: string[];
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
  /** Prints figures, a timeline and what cost most, when the pool closes. */
  stats?: boolean;
  /** A file to write, in the Chrome trace event format. */
  trace?: string;
}

/** All that one call can carry. */
export interface RunOptions extends Omit<BatchOptions, 'transfer'> {
  transfer?: readonly Transferable[] | BatchOptions['transfer'];
}

export const aTimeout = either(numberIn(1, MAX_DELAY), oneOf(Infinity));
export const aBatchSize = either(integerFrom(1), oneOf('auto'));

export function concurrencyOf(options: PoolOptions): number {
  return options.concurrency ?? availableParallelism();
}

export const aLocalEngine: Rule = [
  'left out or `processes()`, as the work has to run on this machine',
  (engine) => Object(engine).kind === 'processes',
];

export const POOL_RULES: Rules<PoolOptions> = {
  concurrency: integerFrom(1),
  name: aName,
  workerData: anything,
  resourceLimits: anObject,
  env: anObject,
  execArgv: arrayOf(aString),
  maxItemsPerThread: integerFrom(1),
  rateLimit: anObject,
  board: anObject,
  lines: ['a Lines', (lines) => lines instanceof Lines],
  keep: oneOf('auto', 'all', 'failed'),
  engine: objectWith('an engine, such as `processes()` or `cluster()` makes', 'open'),
  stats: aBoolean,
  trace: aName,
};

export const TASK_RULES: Rules<RunOptions> = {
  signal: objectWith('an AbortSignal', 'addEventListener'),
  timeout: aTimeout,
  retries: either(integerFrom(0), oneOf(Infinity)),
  retryDelay: either(aDelay, aFunction),
  priority: aNumber,
  transfer: either(['an array', Array.isArray], aFunction),
  label: aFunction,
  onProgress: aFunction,
};

export const BATCH_RULES: Rules<RunOptions> = {
  ...TASK_RULES,
  title: aString,
  weight: aFunction,
  total: integerFrom(0),
  batchSize: aBatchSize,
  stopOnError: aBoolean,
  ordered: aBoolean,
  journal: aJournal,
};

/** One object may serve a pool and its batches alike, so each call takes all of these. */
const RULES: Rules<PoolOptions & RunOptions> = { ...POOL_RULES, ...BATCH_RULES };
const UNBOUNDED_RULES: typeof RULES = { ...RULES, concurrency: either(integerFrom(1), oneOf(Infinity)) };

const noRetries: Rule = [
  '0 with `transfer`, as the first attempt takes the buffers away',
  (retries) => !retries,
];

/** Calls on this thread may be `unbounded` in number. */
export function checkWorkOptions(options: PoolOptions & RunOptions, { unbounded = false } = {}): void {
  checkOptions(options, unbounded ? UNBOUNDED_RULES : RULES);
  const { transfer, retries, rateLimit } = options;
  if (typeof transfer === 'function' || transfer?.length) check('retries', retries, noRetries);
  if (!rateLimit) return;
  check('rateLimit.count', rateLimit.count, integerFrom(1));
  check('rateLimit.interval', rateLimit.interval, numberIn(1, MAX_DELAY));
}
