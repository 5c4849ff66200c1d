import type { Transferable } from 'node:worker_threads';
import { aBoolean, check, either, oneOf } from '../base/check.js';
import type { Job, TaskJob } from '../display/job/types.js';
import {
  type AnyIterable,
  aDelay,
  type BatchOptions,
  type MoreItems,
  type TaskOptions,
} from '../schedule/options.js';
import type { PoolStats } from '../watch/stats.js';
import { sameOptions } from './calls.js';
import { collect } from './collect.js';
import { IgnoredOptions, type PublicCall } from './ignored-options.js';
import { openModule } from './open.js';
import type { OpenPool } from './open-pool.js';
import { BATCH_RULES, POOL_RULES, type PoolOptions, type RunOptions } from './options.js';
import { OutcomeStream } from './outcome-stream.js';
import { runStep } from './step.js';
import type {
  DataOf,
  ItemOf,
  Outcome,
  ResultOf,
  UnknownWorker,
  WorkerFunction,
  WorkerSource,
} from './types.js';

interface CallOptions<Item> extends TaskOptions, Pick<BatchOptions<Item>, 'label'> {
  /** The parts of the item to transfer instead of copying. It cannot be used with `retries`. */
  transfer?: Transferable[] | undefined;
  /** Makes the call a step of this job. It reports on the job's row, and stops when the job is aborted. */
  job?: TaskJob | Job | undefined;
}

interface CloseOptions {
  /** Whether to reject unfinished work with `ERR_POOL_CLOSED` and end the workers at once. @defaultValue false */
  force?: boolean | undefined;
  /** The ms to wait before closing by force. @defaultValue Infinity */
  timeout?: number | undefined;
}

const NO_OPTIONS = {};

/** Whether an option shows that its object was not written for `close`. Many functions like `close` take a `signal`. */
const isWorkOption = (name: string): boolean =>
  name !== 'timeout' && name !== 'signal' && (name in POOL_RULES || name in BATCH_RULES);

/**
 * Keeps workers for as many calls and batches as you give them. The type argument is the worker function's type, which
 * is inferred from a defined worker.
 */
export class Pool<W extends WorkerFunction = UnknownWorker> implements AsyncDisposable {
  readonly #pool: OpenPool;
  readonly #ignored: IgnoredOptions;
  /** The objects that were given as the options of this pool or its work. */
  readonly #workOptions = new WeakSet<object>();
  /** The options of the latest call of `run`, which need no check when they come again. */
  #latestCall: { given: RunOptions; resolved: RunOptions } | undefined;

  /** `worker` comes from `defineWorker`, or is a module's path or file URL. Threads start as work needs them. */
  constructor(worker: WorkerSource<W>, options: PoolOptions<DataOf<W>> = {}) {
    this.#pool = openModule(worker, options);
    this.#ignored = new IgnoredOptions(this.#pool.log, options);
    this.#workOptions.add(options);
  }

  /** Runs one item. Rejects with a `TaskError`. */
  run<Item extends ItemOf<W>>(item: Item, options: CallOptions<Item> = NO_OPTIONS): Promise<ResultOf<W>> {
    return new Promise((resolve, reject) => {
      const resolved = this.#callOptions(options as RunOptions);
      const settle = resolve as (value: unknown) => void;
      if (resolved.job) settle(runStep(this.#pool, item, resolved.job, resolved));
      else this.#pool.call(item, resolved, settle, reject);
    });
  }

  // `Same` is always `W`. With a constraint such as `string` in plain sight, the items `['.']` would get the type `'.'`,
  // and `expand` could return no others. A subclass cannot override such a method unless it has a second, plain signature.

  /** Runs all items, and resolves with their results in input order. Rejects with a `BatchError`. */
  map<Item extends ItemOf<Same>, Same extends WorkerFunction = W>(
    items: AnyIterable<Item>,
    options?: BatchOptions<Item, ResultOf<W>, MoreItems<Item>>,
  ): Promise<ResultOf<W>[]>;
  map<Item extends ItemOf<W>>(
    items: AnyIterable<Item>,
    options?: BatchOptions<Item, ResultOf<W>, MoreItems<Item>>,
  ): Promise<ResultOf<W>[]>;
  async map(items: AnyIterable<unknown>, options: object = {}): Promise<unknown[]> {
    const resolved = this.#resolve(options, 'pool.map');
    return await collect(this.#pool, items, resolved);
  }

  /** Runs all items, and yields each outcome, including failures. The work stays a bounded way ahead of the reader. */
  stream<Item extends ItemOf<Same>, Same extends WorkerFunction = W>(
    items: AnyIterable<Item>,
    options?: BatchOptions<Item, ResultOf<W>, MoreItems<Item>>,
  ): AsyncIterable<Outcome<Item, ResultOf<W>>>;
  stream<Item extends ItemOf<W>>(
    items: AnyIterable<Item>,
    options?: BatchOptions<Item, ResultOf<W>, MoreItems<Item>>,
  ): AsyncIterable<Outcome<Item, ResultOf<W>>>;
  stream(items: AnyIterable<unknown>, options: object = {}): AsyncIterable<Outcome> {
    const resolved = this.#resolve(options, 'pool.stream');
    return new OutcomeStream(this.#pool, items, resolved);
  }

  /** Resolves once `minThreads` workers, and at least one, have finished `setup`. */
  ready(): Promise<void> {
    return this.#pool.ready();
  }

  /** Starts no more items until `resume`. Running items finish. */
  pause(): void {
    this.#pool.pause();
  }

  /** Ends a pause. */
  resume(): void {
    this.#pool.scheduler.resume();
  }

  /** What the pool has done so far. */
  stats(): PoolStats {
    return this.#pool.stats();
  }

  /** Waits for the submitted work, and then ends the workers, and the board if the pool made it. */
  async close(options?: CloseOptions): Promise<void> {
    // As an event listener, `close` may get any argument at all.
    const given = Object(options);
    const { force = false } = given;
    const { timeout = Infinity } = this.#isForWork(given) ? {} : given;
    check('force', force, aBoolean);
    check('timeout', timeout, either(aDelay, oneOf(Infinity)));
    const closer = this.#pool.beginClosing();
    if (force) closer.force();
    const timer = timeout < Infinity ? setTimeout(() => closer.force(), timeout) : undefined;
    await closer.closed.finally(() => clearTimeout(timer));
    await closer.closedAgain;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** One object may serve a pool, its work and `close`. Its `timeout` is then the limit for each task. */
  #isForWork(options: object): boolean {
    return this.#workOptions.has(options) || Object.keys(options).some(isWorkOption);
  }

  #resolve<Options extends RunOptions>(given: Options, method: PublicCall): Options {
    const options = this.#pool.resolveOptions(given);
    this.#ignored.check(options, method);
    if (given.timeout !== undefined) this.#workOptions.add(given);
    return options;
  }

  #callOptions(given: RunOptions): RunOptions {
    const latest = this.#latestCall;
    if (latest && typeof given === 'object' && given !== null && sameOptions(given, latest.given))
      return latest.resolved;
    const resolved = this.#resolve(given, 'pool.run');
    this.#latestCall = { given: given === NO_OPTIONS ? given : { ...given }, resolved };
    return resolved;
  }
}
