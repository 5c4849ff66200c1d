import type { DEFINED, DefinedWorker } from '../define/define-worker.js';
import type { WorkerJob } from '../display/job/types.js';
import type { TaskError } from '../schedule/errors.js';

/** The type of any worker function. */
export type WorkerFunction = (item: never, job: WorkerJob) => unknown;

/** The type of a worker function about which nothing is known. */
export type UnknownWorker = (item: unknown, job: WorkerJob) => unknown;

/** A module's path or file URL, or the result of `defineWorker`, from which `W` is inferred. */
export type WorkerSource<W extends WorkerFunction = WorkerFunction> =
  string | URL | { readonly [DEFINED]: W };

export type ItemOf<W extends WorkerFunction> = W extends (item: infer Item, job: WorkerJob) => unknown
  ? Item
  : never;
export type ResultOf<W extends WorkerFunction> = Awaited<ReturnType<W>>;
export type DataOf<W extends WorkerFunction> =
  W extends DefinedWorker<never, unknown, infer Data> ? Data : unknown;

/** How one item of a `stream` ended. */
export type Outcome<Item = unknown, Result = unknown> = {
  /** The item's place in the input, from 0. */
  index: number;
  /** The item that was run. */
  item: Item;
} & (
  | {
      /** Whether the item succeeded. */
      ok: true;
      /** The result, if `ok` is true. */
      value: Result;
    }
  | {
      ok: false;
      /** The failure, if `ok` is false. */
      error: TaskError<Item>;
    }
);
