import type { TaskJob } from '../job/types.js';
import type { TaskError } from '../schedule/errors.js';

/** The type of any worker function. */
export type WorkerFunction = (item: never, job: TaskJob) => unknown;

/** The type of a worker function about which nothing is known. */
export type UnknownWorker = (item: unknown, job: TaskJob) => unknown;

export type ItemOf<W extends WorkerFunction> = W extends (item: infer Item, job: TaskJob) => unknown
  ? Item
  : never;
export type ResultOf<W extends WorkerFunction> = Awaited<ReturnType<W>>;

/** How one item of a `stream` ended. */
export type Outcome<Item = unknown, Result = unknown> = { index: number; item: Item } & (
  | { ok: true; value: Result }
  | { ok: false; error: TaskError<Item> }
);
