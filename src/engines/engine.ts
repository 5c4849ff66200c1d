import type { ResourceLimits, Transferable } from 'node:worker_threads';
import { now } from '../base/clock.js';
import type { JobFields } from '../job/types.js';
import { packError } from '../wire/errors.js';
import {
  type ChunkData,
  type Failure,
  sliceResults,
  type TaskResults,
  type Terminals,
  type TextMessage,
} from '../wire/messages.js';
import type { ChildState } from '../worker/running-job.js';

/** Where a pool's work runs. `processes` and `threadboard/cluster` each make one; its inside is not public. */
export interface Engine {
  readonly kind: string;
  /** @internal */
  open(host: Host, worker: WorkerOptions): Lanes;
}

/** The worker that a pool names, and how it is to be run. */
export interface WorkerOptions {
  /** Empty where the command line leaves the worker to a cluster's servers. */
  readonly file: string;
  readonly name: string;
  readonly concurrency: number;
  /** Whether the user has left `concurrency` out. */
  readonly defaultConcurrency?: boolean;
  readonly workerData?: unknown;
  readonly resourceLimits?: ResourceLimits;
  readonly maxItemsPerThread?: number;
  readonly env?: NodeJS.ProcessEnv;
  readonly execArgv?: string[];
}

/** What an engine works for. */
export interface Host {
  readonly frameMs: number;
  readonly terminals?: Terminals;
  /** Follows each report of a task on this thread, which may be keeping frames from being drawn. */
  readonly onProgress?: () => void;
  /** Takes a worker's text, and the chunk that it was running. Returns a promise while there is no room for more. */
  onOutput(message: TextMessage, chunk?: Chunk): Promise<void> | undefined;
  /** The number of lanes has changed. */
  onResize(): void;
  /** The work that has been submitted cannot be done. The engine still ends each chunk that it holds. */
  onFatalError(reason: unknown): void;
  /** For a lane that had to get ready: a rate limit holds its task back until this resolves. */
  awaitStart?(): Promise<void> | undefined;
}

/** An engine at work. */
export interface Lanes {
  readonly count: number;
  /** How many chunks a lane takes at once: the one that it runs, and those that wait with it. */
  readonly depth: number;
  /** How long a chunk should take, in ms, to be worth its overhead; 0 if tasks are to go singly. */
  readonly chunkMs: number;
  /** Whether tasks get copies of their items. */
  readonly copies: boolean;
  /** Whether tasks run on other machines and may be sent more than once, so that `transfer` has to copy. */
  readonly remote?: boolean;
  /** What it is waiting for, if it cannot work now. */
  readonly waiting?: string;
  /** The `workerData` that its tasks see, where it keeps a copy that later changes do not reach. */
  readonly workerData?: unknown;
  send(chunk: Chunk): void;
  /**
   * Returns the tasks that have not started; with `whole`, only if none has. The first chunk of a lane may keep its
   * first task, so that every lane makes progress.
   */
  recall(chunk: Chunk, whole?: boolean): void;
  /** Cancels a chunk, by force if it has not ended after a grace period. */
  abort(chunk: Chunk): void;
  /** What each busy lane is doing. It also hands over the latest writes for `lines`. */
  sample(): Activity[];
  close(): Promise<void>;
}

/** Tasks that travel together, and where the news of them goes. */
export interface Chunk {
  readonly data: ChunkData;
  /** From 0. */
  readonly lane: number;
  /** What is to move with `data`. */
  readonly transfer?: readonly Transferable[];
  /** Whether that includes the caller's own buffers, so that the chunk cannot be sent a second time. */
  readonly moves?: boolean;
  /** Once the chunk has run for this many ms, what waits in its lane is to be returned. */
  readonly overdueMs: number;
  /** Whether its own tasks stay together even then. */
  readonly fixed: boolean;
  /** The ids of the pool's `lines`, if it has any. */
  readonly ids?: readonly string[];
  /** From an engine that copies nothing: its one task is about to get the item. */
  onStart?(): void;
  /** A task may be reported more than once; the first counts. One that never ran names no lane. */
  onResults(report: TaskResults, lane?: string): void;
  /** The tasks from `position` on will not run here. */
  onReturned(position: number): void;
  /** The last news of every chunk, with the ms that it cost. Tasks that have not been reported run again. */
  onEnded(ms: number): void;
}

/** A task that is running. */
export interface Activity {
  readonly lane: string;
  /** The machine, if it is not this one. */
  readonly host?: string;
  readonly chunk: Chunk;
  readonly position: number;
  readonly startedAt: number;
  readonly fields: Partial<JobFields>;
  readonly children: readonly ChildState[];
  /** Whether it ended before it was read, so that `fields` may be those of the next. */
  readonly over?: boolean;
}

/** How long a task has to tidy up before it is ended by force, in ms: after a cancellation, and after its timeout. */
export const CANCEL_GRACE_MS = 1000;
export const TIMEOUT_GRACE_MS = 100;

/** A report of one task that failed where its worker could not say so. */
export function failedResult(
  position: number,
  failure: Failure,
  ms = 0,
  fields: Partial<JobFields> = {},
): TaskResults {
  const startedAt = now() - ms;
  const notes = [{ offset: 0, startedAt, ms, fields, failure }];
  return { from: position, values: [undefined], startedAt, busyMs: ms, notes };
}

/** What to send when `report` is refused: each of its results apart, or the failure of its only one. */
export function inPlaceOf(report: TaskResults, refusal: unknown): TaskResults[] {
  const { from, values } = report;
  if (values.length === 1) return [failedResult(from, { kind: 'uncloneable', cause: packError(refusal) })];
  return Array.from(values.keys(), (offset) => sliceResults(report, offset, offset + 1));
}
