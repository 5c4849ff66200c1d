import type { Transferable } from 'node:worker_threads';
import type { JobFields } from '../job/types.js';
import type { PackedError } from './errors.js';

/** The part of a chunk that travels: tasks of one batch, all on the same attempt. A `position` is a place in `items`. */
export interface ChunkData {
  readonly items: readonly unknown[];
  /** The views among the items that are `Buffer`s. */
  readonly buffers?: readonly Uint8Array[];
  /** The index of the first item where the rest follow it, else that of each. */
  readonly indexes: number | readonly number[];
  readonly attempt: number;
  /** For each task, in ms. */
  readonly timeout: number;
  /** A task that takes longer than this many ms gets a note. */
  readonly noteAfter: number;
  /** Whether each result has to be sent before the next task starts, so that none can be lost and run again. */
  readonly once: boolean;
  /** What follows a failure. A retry needs no cause, and a stop must come before the next task starts. */
  readonly onFailure: 'retry' | 'report' | 'stop';
  /** Whether reports are to have `copyMs`. */
  readonly timed?: boolean;
  /** Whether the caller has an `onMessage`, which receives each `job.send`. */
  readonly wantsMessages?: boolean;
  /** The items' labels, where the caller has its own. */
  readonly labels?: readonly string[];
  /** The export to call, where the caller has named one. */
  readonly name?: string;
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

/** Where `job.write` goes when the pool has `lines`: the box of each id has that id's place in `ids`. */
export interface Routes {
  readonly ids: readonly string[];
  readonly boxes: SharedArrayBuffer;
}

export interface Failure {
  readonly kind: 'threw' | 'timeout' | 'crashed' | 'uncloneable';
  readonly cause: PackedError;
}

/** The final state of a task that failed, warned or was slow. The others cost no more than their value. */
export interface TaskDetails {
  /** Its place in its report's `values`. */
  readonly offset: number;
  readonly startedAt: number;
  readonly ms: number;
  /** `prefix` is left out unless the task has set it. */
  readonly fields: Partial<JobFields>;
  readonly failure?: Failure;
}

/** The results of tasks that ran one after another. One that failed has `undefined` for a value, and a note. */
export interface TaskResults {
  /** The position of the first in its chunk. */
  readonly from: number;
  readonly values: unknown[];
  readonly startedAt: number;
  readonly busyMs: number;
  /** The part of `busyMs` that went on copying the values. */
  readonly copyMs?: number;
  /** Whether its thread had to start before these tasks could. */
  readonly first?: boolean;
  /** Roughly the size of the values, where they were copied. */
  readonly bytes?: number;
  readonly notes?: readonly TaskDetails[];
  /** The offsets of the tasks that read `job.index`. */
  readonly indexed?: readonly number[];
}

/** The part of a report from the offset `from` up to `to`. */
export function sliceResults(report: TaskResults, from: number, to: number): TaskResults {
  const share = (to - from) / report.values.length;
  if (share === 1) return report;
  const within = (offset: number): boolean => offset >= from && offset < to;
  return {
    from: report.from + from,
    values: report.values.slice(from, to),
    startedAt: report.startedAt + (report.busyMs * from) / report.values.length,
    busyMs: report.busyMs * share,
    copyMs: report.copyMs && report.copyMs * share,
    first: report.first && from === 0,
    bytes: report.bytes && report.bytes * share,
    notes: report.notes
      ?.filter(({ offset }) => within(offset))
      .map((note) => ({ ...note, offset: note.offset - from })),
    indexed: report.indexed?.filter(within).map((offset) => offset - from),
  };
}

/** A worker's end of the channel to its lane: a `MessagePort`, or its stand-in in a child process. */
export interface Port {
  postMessage(message: unknown, transfer?: readonly Transferable[]): void;
  on(event: 'message', listener: (request: Request) => void): unknown;
  on(event: 'messageerror', listener: (error: Error) => void): unknown;
}

/** The size of each standard stream that ends on a terminal. */
export type Terminals = Partial<Record<'stdout' | 'stderr', { columns: number; rows: number }>>;

/** What piscina passes to a thread. Each is answered with the reason why it failed, or with nothing. */
export type Control =
  | {
      type: 'start';
      file: string;
      /** The pool's export. */
      name: string;
      /** Whether the worker has to have that export, as it need not while calls name their own. */
      needed: boolean;
      env: NodeJS.ProcessEnv | undefined;
      /** For each of the views in `workerData`, whether it is a `Buffer`. */
      buffers: boolean[] | undefined;
      /** The worker's `job.lane`. */
      lane?: number;
      maxItems: number;
      terminals: Terminals | undefined;
      port: Port;
      slot: SharedArrayBuffer;
      gauge: SharedArrayBuffer;
    }
  | { type: 'stop' };

/** What a lane tells its thread, in order, over their port. */
export type Request =
  | { type: 'run'; ticket: number; data: ChunkData }
  | { type: 'routes'; routes: Routes | undefined }
  /** Has the running task look at the slot for an abort. */
  | { type: 'wake' };

/** A message with text that must not be collapsed. `index` is that of the item whose task it comes from. */
export type TextMessage =
  /** With `once`, it is a warning that every worker may send, and only the first is printed. */
  | { type: 'log'; text: string; index?: number; once?: boolean }
  | { type: 'output'; stream: 'stdout' | 'stderr'; text: string | Uint8Array; index?: number }
  /** A `job.write` for the pool's `lines` that no box can take. */
  | { type: 'write'; text: string; stamp: number };

/** What a thread tells its lane, in order, over their port. It waits while too much of this is unread. */
export type Message =
  | TextMessage
  /** A job's text that is too long for its box. Gauge 0 is the task's own. */
  | { type: 'text'; gauge: number; box: number; text: string; stamp: number }
  /** One more gauge, for the children of tasks. */
  | { type: 'gauge'; buffer: SharedArrayBuffer }
  /** A `job.send` from the task at `position` in the oldest chunk. */
  | { type: 'message'; position: number; value: unknown; bytes: number }
  /** The running task has ended after its timeout, and asks whether the process was stopped meanwhile. */
  | { type: 'overran' }
  /** Results of the oldest chunk. With `ms`, the time that it took in all, the chunk has ended. */
  | ({ type: 'report'; buffers?: readonly Uint8Array[]; ms?: number } & TaskResults);
