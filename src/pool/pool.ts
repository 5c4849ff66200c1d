import type { Transferable } from 'node:worker_threads';
import type { BatchOptions, Input, TaskOptions } from '../schedule/options.js';
import type { PoolStats } from '../watch/stats.js';
import { collect } from './collect.js';
import { type OpenPool, openModule } from './open-pool.js';
import { BATCH_RULES, type PoolOptions, type RunOptions, TASK_RULES } from './options.js';
import { Outcomes } from './outcomes.js';
import type { ItemOf, Outcome, ResultOf, UnknownWorker, WorkerFunction } from './types.js';

/**
 * Threads that run one worker module, for as many batches as you give them.
 * The type argument is the worker function's type, and gives the item and result types.
 */
export class Pool<W extends WorkerFunction = UnknownWorker> implements AsyncDisposable {
  readonly #pool: OpenPool;
  /** The options that it was given but that belong to its calls, until it has warned of them. */
  #misplaced: (keyof RunOptions)[];

  /** `worker` is a path or file URL of an ESM, CommonJS or TypeScript module. Threads start as work needs them. */
  constructor(worker: string | URL, options: PoolOptions = {}) {
    this.#pool = openModule(worker, options);
    const names = Object.keys(BATCH_RULES) as (keyof RunOptions)[];
    this.#misplaced = names.filter((name) => (options as RunOptions)[name] !== undefined);
  }

  /** Runs one item. Rejects with a `TaskError`. */
  run(
    item: ItemOf<W>,
    options: TaskOptions & Pick<BatchOptions<ItemOf<W>>, 'label'> & { transfer?: Transferable[] } = {},
  ): Promise<ResultOf<W>> {
    this.#warnOfMisplaced(options, TASK_RULES);
    return this.#pool.call(item, options as RunOptions) as Promise<ResultOf<W>>;
  }

  /** Runs all items, and gives their results in input order. Rejects with a `BatchError`. */
  map<Item extends ItemOf<W>>(items: Input<Item>, options: BatchOptions<Item> = {}): Promise<ResultOf<W>[]> {
    this.#warnOfMisplaced(options, BATCH_RULES);
    return collect(this.#pool, items, options as BatchOptions) as Promise<ResultOf<W>[]>;
  }

  /** Runs all items, and yields each outcome, failures included. It reads a bounded way ahead of the consumer. */
  stream<Item extends ItemOf<W>>(
    items: Input<Item>,
    options: BatchOptions<Item> = {},
  ): AsyncIterable<Outcome<Item, ResultOf<W>>> {
    this.#warnOfMisplaced(options, BATCH_RULES);
    return new Outcomes(this.#pool, items, options as BatchOptions) as AsyncIterable<
      Outcome<Item, ResultOf<W>>
    >;
  }

  /** Starts no more items until `resume`. Those that are running finish. */
  pause(): void {
    this.#pool.scheduler.pause();
  }

  /** Ends a pause. */
  resume(): void {
    this.#pool.scheduler.resume();
  }

  /** What the pool has done so far. */
  stats(): PoolStats {
    return this.#pool.stats.read();
  }

  /** Waits for what was submitted, then ends the threads, and the board if the pool made it. */
  close(): Promise<void> {
    return this.#pool.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** One object may serve the pool and its calls, so an option is misplaced only once a call comes without it. */
  #warnOfMisplaced(given: object, rules: object): void {
    if (this.#misplaced.length === 0) return;
    const ignored = this.#misplaced.filter((name) => name in rules && Object(given)[name] === undefined);
    if (ignored.length === 0) return;
    this.#misplaced = [];
    const names = ignored.map((name) => `\`${name}\``).join(', ');
    this.#pool.logs.log(
      `threadboard: \`new Pool\` ignores ${names}; pass that to each \`run\`, \`map\` or \`stream\``,
    );
  }
}
