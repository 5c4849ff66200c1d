import { aFunction, check } from '../base/check.js';
import type { TaskJob } from '../job/types.js';
import type { Work } from '../thread/executor.js';
import { collect } from './collect.js';
import type { BatchOptions, PoolOptions, RunOptions } from './options.js';
import { openOutcomes } from './outcome-stream.js';
import type { Scheduler } from './schedule/scheduler.js';
import type { Input, ItemOf, Outcome, ResultOf, UnknownWorker, WorkerFunction } from './types.js';
import { scheduleFunction, scheduleModule } from './workload.js';

async function collectAndClose(
  scheduler: Scheduler,
  items: Input<unknown>,
  options: object,
): Promise<unknown[]> {
  try {
    return await collect(scheduler, items, options);
  } finally {
    await scheduler.close();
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
  return collectAndClose(scheduleModule(worker, options), items, options) as Promise<ResultOf<W>[]>;
}

/** Like {@link map}, but yields each outcome, failures included. It reads a bounded way ahead of the consumer. */
export function stream<W extends WorkerFunction = UnknownWorker, Item extends ItemOf<W> = ItemOf<W>>(
  worker: string | URL,
  items: Input<Item>,
  options: PoolOptions & BatchOptions<Item> = {},
): AsyncIterable<Outcome<Item, ResultOf<W>>> {
  const scheduler = scheduleModule(worker, options);
  try {
    const { outcomes } = openOutcomes(scheduler, items, options as RunOptions, {
      cleanUp: () => scheduler.close(),
    });
    return outcomes as AsyncIterable<Outcome<Item, ResultOf<W>>>;
  } catch (error) {
    void scheduler.close();
    throw error;
  }
}

/** Like {@link map}, for I/O-bound work: it calls `work` on this thread, `concurrency` calls at a time. */
export async function mapAsync<Item, Result>(
  work: (item: Item, job: TaskJob) => Result,
  items: Input<Item>,
  options: Pick<PoolOptions, 'concurrency' | 'rateLimit' | 'board' | 'lines' | 'keep'> &
    BatchOptions<Item> = {},
): Promise<Awaited<Result>[]> {
  check('work', work, aFunction);
  return collectAndClose(scheduleFunction(work as Work, options), items, options) as Promise<
    Awaited<Result>[]
  >;
}
