import type { MessagePort } from 'node:worker_threads';
import type { Counts } from '../display/job/counters.js';
import type { JobFields } from '../display/job/types.js';
import type { OutputSyntax } from '../files/output/formatter.js';
import { type Outputs, sliceOutputs } from '../files/output/outputs.js';
import type { RecordSyntax } from '../files/records.js';
import type { EncodedTexts } from '../files/text-block.js';
import type { PackedError } from './errors.js';
import type { LoadOptions } from './load-options.js';
import type { ViewTypes } from './worker-data.js';

/** The part of a chunk that is sent: tasks of one batch, all on the same attempt. A `position` is an index into `items`. */
export interface ChunkData {
  /** An item may be a `PackedValue` on the way to a worker, which receives the value itself. */
  readonly items: readonly unknown[];
  /** The input index of each item, or only that of the first if the others follow it. */
  readonly indexes: number | readonly number[];
  readonly attempt: number;
  /** For each task, in ms. */
  readonly timeout: number;
  /** A task that takes longer than this many ms sends its `TaskDetails`. */
  readonly detailsAfter: number;
  /** Whether the caller waits for each result, so that each is delivered at once instead of in a group. */
  readonly isAwaited: boolean;
  /** What follows a failure. A stop must take effect before the next task starts. Only earlier releases send `'retry'`. */
  readonly onFailure: 'retry' | 'report' | 'stop';
  /** Whether results are to say how long their tasks spent copying and awaiting. */
  readonly isProfiled?: boolean;
  /** Whether the caller has an `onMessage`, which receives each `job.send`. */
  readonly wantsMessages?: boolean;
  /** The items' labels, if the caller has a `label` option. */
  readonly labels?: readonly string[];
  /** The export to call, if the caller has named one. */
  readonly name?: string;
  /** Set if each item is the text of a record, which the worker parses. */
  readonly syntax?: RecordSyntax;
  /** Set if those texts travel as bytes. `items` then has only an empty place for each. */
  readonly records?: EncodedTexts;
  /** Set if the worker is to format each result, and send the output instead. */
  readonly output?: OutputSyntax;
  /** Set if each value is to be sent `forJournal`, beside its output. */
  readonly keepsValues?: boolean;
}

export function indexAt({ indexes }: ChunkData, position: number): number {
  return typeof indexes === 'number' ? indexes + position : indexes[position];
}

export function defaultLabel(item: unknown, index: number): string {
  return typeof item === 'string' || typeof item === 'number' ? `${item}` : `#${index}`;
}

/** An item's name in rows and errors. */
export function labelAt(data: ChunkData, position: number): string {
  return data.labels?.[position] ?? defaultLabel(data.items[position], indexAt(data, position));
}

/** Where `job.write` goes when the pool has `lines`. Each id has the box with the same index in these `SharedTexts`. */
export interface Routes {
  readonly ids: readonly string[];
  readonly boxes: SharedArrayBuffer;
}

export interface Failure {
  /** `'unreadable'` is a record that could not be parsed. It never reaches the user as a kind. */
  readonly kind: 'threw' | 'timeout' | 'crashed' | 'uncloneable' | 'unreadable';
  readonly cause: PackedError;
}

/** The final state of a task that failed, warned or was slow. */
export interface TaskDetails {
  /** The task's index in the `values` of its results. */
  readonly offset: number;
  readonly startedAt: number;
  readonly ms: number;
  /** `prefix` is left out unless the task has set it. */
  readonly fields: Partial<JobFields>;
  readonly failure?: Failure;
  /** The part of `ms` in which its thread had nothing to run. It is measured only in a `timed` chunk. */
  readonly awaitedMs?: number;
}

/** What consecutive tasks have produced. */
export interface TaskProducts {
  /** The result of each task. With `outputs`, they are `undefined` unless a journal needs them. */
  readonly values: readonly unknown[];
  /** The results as the workers have formatted them, if they were asked to. */
  readonly outputs?: Outputs | undefined;
  /** What each task has counted, if any of them has. */
  readonly counts?: readonly (Counts | undefined)[] | undefined;
}

export function sliceProducts(
  { values, outputs, counts }: TaskProducts,
  from: number,
  to: number,
): TaskProducts {
  return {
    values: values.slice(from, to),
    outputs: outputs && sliceOutputs(outputs, from, to),
    counts: counts?.slice(from, to),
  };
}

/** The results of consecutive tasks. A task that failed has the value `undefined`, and details that say why. */
export interface TaskResults extends TaskProducts {
  /** The position of the first task in its chunk. */
  readonly from: number;
  readonly startedAt: number;
  readonly busyMs: number;
  /** The part of `busyMs` that was spent copying the values. */
  readonly copyMs?: number;
  /** Whether the worker had to start before these tasks could. */
  readonly first?: boolean;
  /** Roughly the size of the values, if they were copied. */
  readonly bytes?: number;
  readonly details?: readonly TaskDetails[];
  /** The offsets of the tasks that read `job.index`. */
  readonly indexed?: readonly number[];
}

/** The results from the offset `from` up to `to`. */
export function sliceResults(results: TaskResults, from: number, to: number): TaskResults {
  const share = (to - from) / results.values.length;
  if (share === 1) return results;
  const isWithin = (offset: number): boolean => offset >= from && offset < to;
  return {
    from: results.from + from,
    ...sliceProducts(results, from, to),
    startedAt: results.startedAt + (results.busyMs * from) / results.values.length,
    busyMs: results.busyMs * share,
    copyMs: results.copyMs && results.copyMs * share,
    first: results.first && from === 0,
    bytes: results.bytes && results.bytes * share,
    details: results.details
      ?.filter(({ offset }) => isWithin(offset))
      .map((details) => ({ ...details, offset: details.offset - from })),
    indexed: results.indexed?.filter(isWithin).map((offset) => offset - from),
  };
}

/** The size of each standard stream that leads to a terminal. */
export type Terminals = Partial<Record<'stdout' | 'stderr', { columns: number; rows: number }>>;

/** What a new thread or process needs in order to load its module. */
export interface WorkerSettings {
  readonly file: string;
  /** The pool's export. */
  readonly name: string;
  /** Whether loading fails if the module lacks that export. */
  readonly needsExport: boolean;
  readonly loadOptions: LoadOptions | undefined;
  readonly lane: number;
  readonly maxItems: number;
  readonly terminals: Terminals | undefined;
}

/** The port and the shared memory that connect a thread to the main thread. */
export interface ThreadConnection {
  readonly port: MessagePort;
  readonly requests: SharedArrayBuffer;
  readonly messages: SharedArrayBuffer;
  readonly taskState: SharedArrayBuffer;
  readonly progress: SharedArrayBuffer;
}

/** What piscina passes to a thread. The thread answers with a `WorkerFault`, or with nothing. */
export type ControlRequest =
  | {
      type: 'start';
      settings: WorkerSettings;
      connection: ThreadConnection;
      /** The environment to install, unless the thread was created with it. */
      env: NodeJS.ProcessEnv | undefined;
      viewTypes: ViewTypes | undefined;
    }
  | { type: 'stop' }
  | { type: 'exit' };

/** What went wrong in starting or stopping a worker, and whether its module had loaded by then. */
export type WorkerFault = [error: PackedError, hadLoaded: boolean];

/** What a lane sends to its worker, in order. */
export type WorkerRequest =
  /** With `mayPoll`, a core is left over, so a thread may poll for its next chunk after this one. */
  | { type: 'run'; chunkId: number; data: ChunkData; mayPoll?: boolean }
  | { type: 'routes'; routes: Routes | undefined }
  /** Makes the running task look for an abort in the shared task state. */
  | { type: 'wake' };

/** Text that must not be dropped. `index` is the input index of the task that wrote it. */
export type TextMessage =
  /** With `once`, it is a warning that every worker may send, and only the first is printed. */
  | { type: 'log'; text: string; index?: number; once?: boolean }
  | { type: 'output'; stream: 'stdout' | 'stderr'; text: string | Uint8Array; index?: number }
  /** A `job.write` for the pool's `lines` that fits no box. */
  | { type: 'write'; text: string; stamp: number };

/** A `setup` has begun or ended. */
export interface SetupMessage {
  readonly type: 'setup';
  readonly isRunning: boolean;
}

/** Results of one chunk. */
export interface ResultsMessage extends TaskResults {
  readonly type: 'results';
  readonly chunkId: number;
  readonly values: unknown[];
  outputs: Outputs | undefined;
  counts: (Counts | undefined)[] | undefined;
  startedAt: number;
  busyMs: number;
  copyMs: number | undefined;
  first: boolean | undefined;
  bytes: number;
  details: TaskDetails[] | undefined;
  indexed: number[] | undefined;
  /** Set once the chunk has ended, to the time that it took in all. */
  ms: number | undefined;
  /** Whether the worker will start no further task, and asks to be replaced. */
  isSpent: boolean;
}

/** What a worker sends to its lane, in order. The worker waits while too much of this is unread. */
export type WorkerMessage =
  | TextMessage
  | ResultsMessage
  | SetupMessage
  /** A `job.send` from the task at `position` in that chunk. */
  | { type: 'message'; chunkId: number; position: number; value: unknown }
  /** A job's text that is too long for its box. Row 0 is the task's own, and the others are its children's. */
  | { type: 'text'; row: number; box: number; text: string; stamp: number }
  /** The `SharedProgress` of one more row. */
  | { type: 'progress'; buffer: SharedArrayBuffer }
  /** The running task has ended after its timeout, and asks whether the process was suspended meanwhile. */
  | { type: 'overran' };
