import type { TaskJob } from '../job/types.js';
import type { TaskError } from './errors.js';

/** The type of any worker function. */
export type WorkerFunction = (item: never, job: TaskJob) => unknown;

/** The type of a worker function about which nothing is known. */
export type UnknownWorker = (item: unknown, job: TaskJob) => unknown;

export type ItemOf<W extends WorkerFunction> = W extends (item: infer Item, job: TaskJob) => unknown
  ? Item
  : never;
export type ResultOf<W extends WorkerFunction> = Awaited<ReturnType<W>>;

/** Items in any form, read as they are needed. */
export type Input<Item> = Iterable<Item> | AsyncIterable<Item>;

/** How one item of a `stream` ended. */
export type Outcome<Item = unknown, Result = unknown> = { index: number; item: Item } & (
  | { ok: true; value: Result }
  | { ok: false; error: TaskError<Item> }
);

/** What a pool has done so far. */
export interface PoolStats {
  /** Items that succeeded, not counting those that a journal supplied. */
  completed: number;
  /** Items that failed after their last attempt. */
  failed: number;
  /** Attempts after the first. */
  retried: number;
  /** The time during which the pool had work. */
  wallMs: number;
  /** A replacement counts with the thread that it replaced. */
  threads: { items: number; busyMs: number }[];
  /** The ten slowest attempts, slowest first. */
  slowest: { index: number; label: string; ms: number }[];
}
