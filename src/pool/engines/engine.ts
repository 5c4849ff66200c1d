import type { Transferable } from 'node:worker_threads';
import type { JobFields } from '../../job/types.js';
import type { Failure, Order, Report, Speech } from '../../wire/messages.js';

/** Where a pool's work runs. `threadboard/cluster` makes one; its inside is not public. */
export interface Engine {
  readonly kind: string;
  /** @internal */
  open(context: SessionContext): Session;
}

export interface SessionContext {
  readonly frameMs: number;
  /** To be called when the session's `capacity` changes. */
  resized(): void;
}

/** An engine at work for one pool. */
export interface Session {
  /** How many batches it wants in flight. */
  readonly capacity: number;
  /** How long a batch should take, in ms, to be worth its overhead; 0 if items are to go singly. */
  readonly batchMs: number;
  /** What it is waiting for, if it cannot work now. */
  readonly waiting?: string;
  start(batch: Batch, listener: Listener): Flight;
  /** What each busy thread is doing. It also hands over the latest writes for `lines`. */
  sample(): Activity[];
  close(): Promise<void>;
}

export interface Batch {
  readonly order: Order;
  /** Whom the batch belongs to. Engines only hand it back. */
  readonly owner: object;
  /** After this many ms on a thread, the items that have not started are to be returned. */
  readonly overdueMs: number;
  /** The ids of the pool's `lines`, if it has any. */
  readonly ids?: readonly string[];
  readonly transfer?: readonly Transferable[];
  /** A thread of this machine that is ready waits for this, and then starts. */
  clearance?(): Promise<void> | undefined;
}

/** The speech that leaves an engine. */
export type Remark = Exclude<Speech, { type: 'text' }>;

export interface Listener {
  /** An item may be settled more than once; the first counts. One that never reached a thread names none. */
  settled(report: Report, thread?: string): void;
  /** The items from `position` on will not run here. */
  returned(position: number): void;
  /** Returns a promise while there is no room for more. */
  heard(remark: Remark): Promise<void> | undefined;
}

/** A batch on its way. */
export interface Flight {
  /**
   * Resolves with the ms that the batch cost. Items that are not settled by then are run again.
   * It rejects only when the engine can do no more work.
   */
  readonly done: Promise<number>;
  /** Returns the items that have not started. */
  recall(): void;
  /** Cancels the batch, by force if it has not ended after a grace period. */
  abort(): void;
}

export interface Activity {
  readonly thread: string;
  /** The machine, if it is not this one. */
  readonly host?: string;
  readonly batch: Batch;
  readonly position: number;
  readonly startedAt: number;
  readonly fields: Partial<JobFields>;
}

/** How long a cancelled task has to tidy up before its thread is ended, in ms. */
export const CANCEL_GRACE_MS = 1000;

/** A report of one item that failed where its thread could not say so. */
export function failureReport(
  position: number,
  failure: Failure,
  ms = 0,
  fields: Partial<JobFields> = {},
): Report {
  return { from: position, values: [undefined], notes: [{ position, ms, fields, failure }], busyMs: ms };
}
