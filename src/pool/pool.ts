import type { Transferable } from 'node:worker_threads';
import { collect, collectOne } from './collect.js';
import type { BatchOptions, PoolOptions, RunOptions, TaskOptions } from './options.js';
import { openOutcomes } from './outcome-stream.js';
import type { Scheduler } from './schedule/scheduler.js';
import type { Input, ItemOf, Outcome, PoolStats, ResultOf, UnknownWorker, WorkerFunction } from './types.js';
import { scheduleModule } from './workload.js';

/**
 * Threads that run one worker module, for as many batches as you give them.
 * The type argument is the worker function's type, and gives the item and result types.
 */
export class Pool<W extends WorkerFunction = UnknownWorker> implements AsyncDisposable {
  readonly #scheduler: Scheduler;

  /** `worker` is a path or file URL of an ESM, CommonJS or TypeScript module. Threads start as work needs them. */
  constructor(worker: string | URL, options: PoolOptions = {}) {
    this.#scheduler = scheduleModule(worker, options);
  }

  /** Runs one item. Rejects with a `TaskError`. */
  run(item: ItemOf<W>, options: TaskOptions & { transfer?: Transferable[] } = {}): Promise<ResultOf<W>> {
    return collectOne(this.#scheduler, item, options) as Promise<ResultOf<W>>;
  }

  /** Runs all items, and gives their results in input order. Rejects with a `BatchError`. */
  map<Item extends ItemOf<W>>(items: Input<Item>, options: BatchOptions<Item> = {}): Promise<ResultOf<W>[]> {
    return collect(this.#scheduler, items, options as RunOptions) as Promise<ResultOf<W>[]>;
  }

  /** Runs all items, and yields each outcome, failures included. It reads a bounded way ahead of the consumer. */
  stream<Item extends ItemOf<W>>(
    items: Input<Item>,
    options: BatchOptions<Item> = {},
  ): AsyncIterable<Outcome<Item, ResultOf<W>>> {
    const { outcomes } = openOutcomes(this.#scheduler, items, options as RunOptions);
    return outcomes as AsyncIterable<Outcome<Item, ResultOf<W>>>;
  }

  /** Starts no more items until `resume`. Those that are running finish. */
  pause(): void {
    this.#scheduler.pause();
  }

  /** Ends a pause. */
  resume(): void {
    this.#scheduler.resume();
  }

  /** What the pool has done so far. */
  stats(): PoolStats {
    return this.#scheduler.stats.read();
  }

  /** Waits for what was submitted, then ends the threads, and the board if the pool made it. */
  close(): Promise<void> {
    return this.#scheduler.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
