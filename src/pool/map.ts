import { aFunction, check } from '../base/check.js';
import type { TaskJob } from '../job/types.js';
import type { BatchOptions, Input } from '../schedule/options.js';
import type { Work } from '../worker/running-job.js';
import { collect } from './collect.js';
import { type OpenPool, openFunction, openModule } from './open-pool.js';
import type { PoolOptions } from './options.js';
import { Outcomes } from './outcomes.js';
import type { ItemOf, Outcome, ResultOf, UnknownWorker, WorkerFunction } from './types.js';

/** The options of work on this thread. Its `concurrency` may be `Infinity`. */
type AsyncOptions<Item> = Pick<
  PoolOptions,
  'concurrency' | 'rateLimit' | 'board' | 'lines' | 'keep' | 'stats' | 'trace'
> &
  BatchOptions<Item>;

async function collectAndClose<Result>(
  pool: OpenPool,
  items: Input<unknown>,
  options: object,
): Promise<Result[]> {
  try {
    return (await collect(pool, items, options)) as Result[];
  } finally {
    await pool.close();
  }
}

function streamAndClose<Item, Result>(
  pool: OpenPool,
  items: Input<unknown>,
  options: object,
): AsyncIterable<Outcome<Item, Result>> {
  try {
    return new Outcomes(pool, items, options, { cleanUp: () => pool.close() }) as AsyncIterable<
      Outcome<Item, Result>
    >;
  } catch (error) {
    void pool.close();
    throw error;
  }
}

/**
 * Runs a worker module over `items` on threads, and gives the results in input order.
 * Rejects with a `BatchError`, which keeps the finished results.
 */
export async function map<W extends WorkerFunction = UnknownWorker, Item extends ItemOf<W> = ItemOf<W>>(
  worker: string | URL,
  items: Input<Item>,
  options: PoolOptions & BatchOptions<Item> = {},
): Promise<ResultOf<W>[]> {
  return collectAndClose(openModule(worker, options), items, options);
}

/** Like {@link map}, but yields each outcome, failures included. It reads a bounded way ahead of the consumer. */
export function stream<W extends WorkerFunction = UnknownWorker, Item extends ItemOf<W> = ItemOf<W>>(
  worker: string | URL,
  items: Input<Item>,
  options: PoolOptions & BatchOptions<Item> = {},
): AsyncIterable<Outcome<Item, ResultOf<W>>> {
  return streamAndClose(openModule(worker, options), items, options);
}

/** Like {@link map}, for I/O-bound work: it calls `work` on this thread, `concurrency` calls at a time. */
export async function mapAsync<Item, Result>(
  work: (item: Item, job: TaskJob) => Result,
  items: Input<Item>,
  options: AsyncOptions<Item> = {},
): Promise<Awaited<Result>[]> {
  check('work', work, aFunction);
  return collectAndClose(openFunction(work as Work, options), items, options);
}

/** Like {@link stream}, for I/O-bound work on this thread as {@link mapAsync} runs it. */
export function streamAsync<Item, Result>(
  work: (item: Item, job: TaskJob) => Result,
  items: Input<Item>,
  options: AsyncOptions<Item> = {},
): AsyncIterable<Outcome<Item, Awaited<Result>>> {
  check('work', work, aFunction);
  return streamAndClose(openFunction(work as Work, options), items, options);
}
