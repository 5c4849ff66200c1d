import type { Transferable } from 'node:worker_threads';

/** How a job is going. It gives the row its colour. */
export type JobStatus = 'normal' | 'success' | 'warning' | 'failure';

/** What a job's row shows. */
export interface JobFields {
  /** The name at the start of the row. */
  prefix: string;
  /** The text that follows the name. */
  summary: string;
  /** Gives the row its colour. @defaultValue `'normal'` */
  status: JobStatus;
  /** The `value` at which the bar is full. Without a target, the row shows a count, a rate and the time, but no bar. */
  target: number | undefined;
  /** How much is done. @defaultValue 0 */
  value: number;
  /** Whether `value` and `target` are shown as a count or as a size. @defaultValue `'items'` */
  unit: 'items' | 'bytes';
  /** A plural noun that follows the count, such as `'files'`. */
  unitName?: string | undefined;
  /** More `{tokens}` for `format`, on a board's own jobs. `update` adds to them, and assigning replaces them. */
  payload?: Record<string, unknown> | undefined;
}

/** The fields that a job starts with, and what happens to its row at the end. */
export type JobOptions = { [Name in keyof JobFields]?: JobFields[Name] | undefined } & {
  /** Whether the row leaves no line behind when the job completes, unless it failed. @defaultValue the parent's, else false */
  clearOnComplete?: boolean | undefined;
};

/** Reports progress. Every field can be read and assigned, as often as you like. */
export interface Reporter extends JobFields {
  /** Assigns several fields. */
  update(fields: Omit<JobOptions, 'clearOnComplete'>): void;
  /** Adds `amount` (1 by default) to `value`. */
  tick(amount?: number): void;
  /** Sets `value` to `target`. */
  completeProgress(): void;
  /** Takes `"id->text"`, and sets the prefix and the summary. If the pool has `lines`, it sets the text of that row. */
  write(message: string): void;
  /** Prints a permanent line, formatted as `console.log` does. */
  log(...args: unknown[]): void;
}

/** A row on a board. */
export interface Job extends Reporter {
  /** Adds a row below this one. Rows are one level deep, so a child of a child is drawn as its sibling. */
  child(init?: JobOptions): Job;
  /** Ends the job and its children. Later reports are ignored. */
  complete(status?: JobStatus): void;
}

/** The job of a task. It completes when the worker function settles. Workers get a {@link WorkerJob}, which adds to it. */
export interface TaskJob extends Reporter {
  /** The item's place in the input, from 0. */
  readonly index: number;
  /** The number of this attempt, from 1. */
  readonly attempt: number;
  /** Whether the task was cancelled or timed out. It turns true even inside a synchronous loop. */
  readonly aborted: boolean;
  /** Fires when `aborted` turns true. A synchronous loop can check it too. */
  readonly signal: AbortSignal;
  /** Transfers these parts of the result instead of copying them. The worker can no longer use them. */
  transfer(...buffers: Transferable[]): void;
  /** Adds a row below the task's, until it or the task completes. */
  child(init?: JobOptions): Job;
}

/** The job that a worker function gets from a pool, or from `testJob()`. */
export interface WorkerJob extends TaskJob {
  /** The worker's number, from 0 to `concurrency - 1`. A replacement worker keeps the number. */
  readonly lane: number;
  /** Sends a value to the caller's `onMessage`. Messages arrive in order, before the task's result. */
  send(message: unknown): void;
  /** Adds `amount` (1 by default) to one of the batch's counters. It counts in the end only if this attempt succeeds. */
  count(name: string, amount?: number): void;
}

/** A job at one moment, as layouts and `Board.snapshot` see it. */
export interface JobState extends Readonly<JobFields> {
  /** The job's number on its board, from 1. */
  readonly id: number;
  /** How full the bar is, from 0 to 1. It is `undefined` if there is no target. */
  readonly fraction: number | undefined;
  /** Whether the job has completed. */
  readonly complete: boolean;
  /** Whether the job changed within `dimAfter`. */
  readonly active: boolean;
  /** The time since the job started. */
  readonly elapsedMs: number;
  /** How much `value` grows per second, once that is known. */
  readonly rate: number | undefined;
  /** The estimated time until `value` reaches `target`, once that is known. */
  readonly etaMs: number | undefined;
}

/** The user's function, which runs for each item. */
export type Work = (item: unknown, job: WorkerJob) => unknown;
