import { aFunction, check } from '../base/check.js';
import type { Work, WorkerJob } from '../display/job/types.js';
import { onAbort } from '../schedule/abort.js';
import type { AnyIterable, BatchOptions, MoreItems, TaskOptions } from '../schedule/options.js';
import { collect } from './collect.js';
import { IgnoredOptions, type PublicCall } from './ignored-options.js';
import { openFunction, openModule } from './open.js';
import type { OpenPool } from './open-pool.js';
import type { PoolOptions } from './options.js';
import { OutcomeStream } from './outcome-stream.js';
import type {
  DataOf,
  ItemOf,
  Outcome,
  ResultOf,
  UnknownWorker,
  WorkerFunction,
  WorkerSource,
} from './types.js';

/** The options of work on this thread. Its `concurrency` may be `Infinity`. */
type AsyncOptions<Item, Result> = Pick<
  PoolOptions,
  'concurrency' | 'rateLimit' | 'board' | 'lines' | 'keep' | 'stats' | 'trace' | 'gracePeriod'
> &
  BatchOptions<Item, Result, MoreItems<Item>>;

/** How long `teardown` may go on after the signal aborts during it, and how long it may take after an earlier abort. */
const TEARDOWN_GRACE_MS = 1000;
const CANCELLED_TEARDOWN_MS = 5000;

/** Closes the pool of one batch. The batch's signal limits how long `teardown` can withhold the results. */
export async function closeAfterBatch(pool: OpenPool, options: PoolOptions & TaskOptions): Promise<void> {
  const { signal = options.defaults?.signal, gracePeriod } = options;
  const closer = pool.beginClosing();
  let timer: NodeJS.Timeout | undefined;
  const limitTeardown = (ms: number): void => {
    timer = setTimeout(() => closer.stopTeardown(), gracePeriod ?? ms);
  };
  if (signal?.aborted) limitTeardown(CANCELLED_TEARDOWN_MS);
  const stopListening = signal && onAbort(signal, () => limitTeardown(TEARDOWN_GRACE_MS));
  try {
    await closer.closed;
  } finally {
    stopListening?.();
    clearTimeout(timer);
  }
}

export function resolveOptions(pool: OpenPool, given: object, method: PublicCall): BatchOptions {
  const options = pool.resolveOptions(given);
  new IgnoredOptions(pool.log).check(options, method);
  return options;
}

async function collectAndClose<Result>(
  pool: OpenPool,
  items: AnyIterable<unknown>,
  options: object,
  method: PublicCall,
): Promise<Result[]> {
  try {
    return (await collect(pool, items, resolveOptions(pool, options, method))) as Result[];
  } finally {
    await closeAfterBatch(pool, options);
  }
}

function streamAndClose<Item, Result>(
  pool: OpenPool,
  items: AnyIterable<unknown>,
  options: object,
  method: PublicCall,
): AsyncIterable<Outcome<Item, Result>> {
  try {
    const cleanUp = (): Promise<void> => closeAfterBatch(pool, options);
    const outcomes = new OutcomeStream(pool, items, resolveOptions(pool, options, method), { cleanUp });
    return outcomes as AsyncIterable<Outcome<Item, Result>>;
  } catch (error) {
    void pool.close();
    throw error;
  }
}

/**
 * Runs a worker over `items` on threads, and resolves with the results in input order. If an item fails, it rejects
 * with a `BatchError`, which keeps the finished results.
 */
export async function map<W extends WorkerFunction = UnknownWorker, Item extends ItemOf<W> = ItemOf<W>>(
  worker: WorkerSource<W>,
  items: AnyIterable<Item>,
  options: PoolOptions<DataOf<W>> & BatchOptions<Item, ResultOf<W>, MoreItems<Item>> = {},
): Promise<ResultOf<W>[]> {
  return collectAndClose(openModule(worker, options), items, options, 'map');
}

/** Like {@link map}, but yields each outcome, including failures. The work stays a bounded way ahead of the reader. */
export function stream<W extends WorkerFunction = UnknownWorker, Item extends ItemOf<W> = ItemOf<W>>(
  worker: WorkerSource<W>,
  items: AnyIterable<Item>,
  options: PoolOptions<DataOf<W>> & BatchOptions<Item, ResultOf<W>, MoreItems<Item>> = {},
): AsyncIterable<Outcome<Item, ResultOf<W>>> {
  return streamAndClose(openModule(worker, options), items, options, 'stream');
}

/** Like {@link map}, for I/O-bound work: it calls `work` on this thread, `concurrency` calls at a time. */
export async function mapAsync<Item, Result>(
  work: (item: Item, job: WorkerJob) => Result,
  items: AnyIterable<Item>,
  options: AsyncOptions<Item, Awaited<Result>> = {},
): Promise<Awaited<Result>[]> {
  check('work', work, aFunction);
  return collectAndClose(openFunction(work as Work, options), items, options, 'mapAsync');
}

/** Like {@link stream}, for I/O-bound work: it calls `work` on this thread, `concurrency` calls at a time. */
export function streamAsync<Item, Result>(
  work: (item: Item, job: WorkerJob) => Result,
  items: AnyIterable<Item>,
  options: AsyncOptions<Item, Awaited<Result>> = {},
): AsyncIterable<Outcome<Item, Awaited<Result>>> {
  check('work', work, aFunction);
  return streamAndClose(openFunction(work as Work, options), items, options, 'streamAsync');
}
