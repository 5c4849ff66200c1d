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
import { defaultConcurrency } from '../base/concurrency.js';
import type { Board } from '../display/board/board.js';
import type { BoardOptions } from '../display/board/options.js';
import { Lines } from '../display/views/lines.js';
import type { Engine } from '../engines/engine.js';
import { aJournal } from '../journal/options.js';
import { aDelay, type BatchOptions, type TaskOptions } from '../schedule/options.js';
import type { OuterJob } from '../watch/steps.js';

/** Options for the workers, and for how their work is shown. */
export interface PoolOptions<Data = unknown> {
  /** How many workers run at once. It may exceed the number of cores. @defaultValue the cores that this process may use */
  concurrency?: number | undefined;
  /** How many workers are started right away and kept ready. @defaultValue 0 */
  minThreads?: number | undefined;
  /** `run` rejects with `ERR_QUEUE_FULL` when this many calls are waiting. @defaultValue Infinity */
  maxQueue?: number | undefined;
  /** Task options for every call and batch of the pool. */
  defaults?: TaskOptions | undefined;
  /** The ms that a task has to clean up before its worker is ended. @defaultValue 100 after a timeout, 1000 after a cancellation */
  gracePeriod?: number | undefined;
  /** The ms that `setup` and `teardown` may each take before their worker is ended. @defaultValue Infinity */
  hookTimeout?: number | undefined;
  /** Called with each error that belongs to no call, such as a failed restart of a worker. @defaultValue logs the error */
  onError?: ((error: Error) => void) | undefined;
  /** The export to call. @defaultValue `'default'` */
  name?: string | undefined;
  /** Passed to the worker's `setup`. Each worker gets a copy. */
  workerData?: Data | undefined;
  /** Node's heap and stack limits for each worker. */
  resourceLimits?: ResourceLimits | undefined;
  /** The `process.env` of every worker. @defaultValue `process.env` as it is when the first worker starts */
  env?: NodeJS.ProcessEnv | undefined;
  /** Node's flags for every worker. @defaultValue the flags of this process */
  execArgv?: string[] | undefined;
  /** Replaces a worker after this many items, for code that leaks memory. */
  maxItemsPerThread?: number | undefined;
  /** Starts at most `count` items in any `interval` ms. */
  rateLimit?: { count: number; interval: number } | undefined;
  /** The board to draw on, or the options for a board that the pool makes. */
  board?: Board | BoardOptions | undefined;
  /** Receives each `job.write`, and is shown instead of a row for each worker. */
  lines?: Lines | undefined;
  /** Which finished tasks leave a row. `'auto'` keeps those that failed, warned or took longer than `dimAfter`. @defaultValue `'auto'` */
  keep?: 'auto' | 'all' | 'failed' | undefined;
  /** Runs the work in child processes or on a cluster. @defaultValue threads of this process */
  engine?: Engine | undefined;
  /** Prints where the time went when the pool closes. @defaultValue false */
  stats?: boolean | undefined;
  /** A file for a trace of every task, in the Chrome trace event format. */
  trace?: string | undefined;
}

/** All that one call can carry. */
export interface RunOptions extends Omit<BatchOptions, 'transfer'> {
  transfer?: readonly Transferable[] | BatchOptions['transfer'];
  job?: OuterJob | undefined;
}

const aTimeout = either(numberIn(1, MAX_DELAY), oneOf(Infinity));
export const aBatchSize = either(integerFrom(1), oneOf('auto'));

export function concurrencyOf(options: PoolOptions): number {
  return options.concurrency ?? Math.max(defaultConcurrency(), options.minThreads ?? 0);
}

export const aLocalEngine: Rule = [
  'left out or `processes()`, as the work has to run on this machine',
  (engine) => Object(engine).kind === 'processes',
];

export const POOL_RULES: Rules<PoolOptions> = {
  concurrency: integerFrom(1),
  minThreads: integerFrom(0),
  maxQueue: either(integerFrom(0), oneOf(Infinity)),
  defaults: anObject,
  gracePeriod: aDelay,
  hookTimeout: aTimeout,
  onError: aFunction,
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

const DEFAULTS_RULES: Rules<TaskOptions> = {
  signal: objectWith('an AbortSignal', 'addEventListener'),
  timeout: aTimeout,
  retries: either(integerFrom(0), oneOf(Infinity)),
  retryDelay: either(aDelay, aFunction),
  retryIf: aFunction,
  priority: aNumber,
  onProgress: aFunction,
  onMessage: aFunction,
};

export const TASK_RULES: Rules<RunOptions> = {
  ...DEFAULTS_RULES,
  transfer: either(['an array', Array.isArray], aFunction),
  label: aFunction,
  job: objectWith('a job, such as the second argument of the function that `mapAsync` calls', 'child'),
};

export const BATCH_RULES: Rules<RunOptions> = {
  ...TASK_RULES,
  title: aString,
  unitName: aString,
  clearOnComplete: aBoolean,
  weight: aFunction,
  total: integerFrom(0),
  batchSize: aBatchSize,
  stopOnError: aBoolean,
  ordered: aBoolean,
  backpressure: either(integerFrom(1), oneOf(Infinity)),
  expand: aFunction,
  journal: aJournal,
};

/** One object may serve a pool and its batches alike, so every call accepts all of these. */
const RULES: Rules<PoolOptions & RunOptions> = { ...POOL_RULES, ...BATCH_RULES };
const UNBOUNDED_RULES: typeof RULES = { ...RULES, concurrency: either(integerFrom(1), oneOf(Infinity)) };

const noRetries: Rule = [
  '0 with `transfer`, as the first attempt takes the buffers away',
  (retries) => !retries,
];

/** With `unbounded`, `concurrency` may be `Infinity`, as it may for calls on this thread. */
export function checkWorkOptions(options: PoolOptions & RunOptions, { unbounded = false } = {}): void {
  checkOptions(options, unbounded ? UNBOUNDED_RULES : RULES);
  const { rateLimit, defaults, minThreads = 0, concurrency = Infinity } = options;
  checkTransfer(options);
  if (defaults) checkOptions(defaults, { name: aName, ...DEFAULTS_RULES }, 'defaults.');
  check('minThreads', minThreads, [
    `at most \`concurrency\`, which is ${concurrency}`,
    () => minThreads <= concurrency,
  ]);
  if (!rateLimit) return;
  check('rateLimit.count', rateLimit.count, integerFrom(1));
  check('rateLimit.interval', rateLimit.interval, numberIn(1, MAX_DELAY));
}

function checkTransfer({ transfer, retries }: RunOptions): void {
  if (typeof transfer === 'function' || transfer?.length) check('retries', retries, noRetries);
}

/** A copy of the options, with a default for each one that is `undefined`. */
export function withDefaults<Options extends RunOptions>(given: Options, defaults: TaskOptions): Options {
  const options = { ...given };
  for (const [name, value] of Object.entries(defaults))
    if (Reflect.get(given, name) === undefined) Reflect.set(options, name, value);
  checkTransfer(options);
  return options;
}
