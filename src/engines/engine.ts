import type { ResourceLimits } from 'node:worker_threads';
import { now } from '../base/clock.js';
import type { Counts } from '../display/job/counters.js';
import type { JobFields } from '../display/job/types.js';
import { packError } from '../wire/errors.js';
import type { LoadOptions } from '../wire/load-options.js';
import {
  type ChunkData,
  type Failure,
  sliceResults,
  type TaskResults,
  type Terminals,
  type TextMessage,
} from '../wire/messages.js';
import type { ChildState } from '../worker/running-job.js';
import type { WorkerStack } from './stacks/inspector.js';

/** Where a pool's work runs. `processes()` and `cluster()` each make one, for the `engine` option. */
export interface Engine {
  /** The kind of engine, such as `'processes'` or `'cluster'`. */
  readonly kind: string;
  /** @internal */
  open(host: Host, worker: WorkerOptions): Lanes;
}

/** A pool's worker module, and the options that say how to run it. */
export interface WorkerOptions {
  /** Empty when the command line leaves the choice of worker to a cluster's servers. */
  readonly file: string;
  readonly name: string;
  readonly loadOptions?: LoadOptions;
  /** Whether no call can name another export, so that a worker without this one fails to load. */
  readonly onlyOneExport?: boolean;
  readonly concurrency: number;
  /** Whether the user left `concurrency` out. */
  readonly defaultConcurrency?: boolean;
  /** How many workers are started at once and kept ready. */
  readonly minThreads?: number;
  /** How long a task may clean up after a timeout or a cancellation, in ms. */
  readonly gracePeriod?: number;
  /** How long `setup` and `teardown` may each take, in ms. */
  readonly hookTimeout?: number;
  /** The user's listener, which `Host.onError` calls instead of logging. */
  readonly onError?: (error: Error) => void;
  readonly workerData?: unknown;
  readonly resourceLimits?: ResourceLimits;
  readonly maxItemsPerThread?: number;
  readonly env?: NodeJS.ProcessEnv;
  readonly execArgv?: string[];
}

/** The pool or server that an engine works for. */
export interface Host {
  readonly frameMs: number;
  readonly terminals?: Terminals;
  /** Called after each progress update of a task on the main thread, which may be blocking the board's timer. */
  readonly onProgress?: () => void;
  /** Receives a worker's text, and the chunk that it was running. Returns a promise to apply backpressure. */
  onOutput(message: TextMessage, chunk?: Chunk): Promise<void> | undefined;
  /** The number of lanes has changed, or a lane may have become available. */
  onResize(): void;
  /** Receives a fault that belongs to no call, such as a replacement worker that failed to load. */
  onError(error: Error): void;
  /** Fails all work submitted so far. The engine still ends each chunk that it holds, and later work may succeed. */
  onFatalError(reason: unknown): void;
  /** Called when a new worker is ready. With a rate limit, its first task waits until the promise resolves. */
  awaitStart?(): Promise<void> | undefined;
}

/** A running engine. */
export interface Lanes {
  readonly count: number;
  /** How many chunks a lane holds at once: the running one and the prefetched ones. */
  readonly depth: number;
  /** How long a chunk should take to be worth its overhead, in ms. With 0, every chunk has one task. */
  readonly chunkMs: number;
  /** Whether tasks get copies of their items. */
  readonly copies: boolean;
  /** Whether tasks run on other machines and may be sent more than once, so that `transfer` has to copy. */
  readonly remote?: boolean;
  /** Whether each task only waits for a command, which does the work. */
  readonly runsCommands?: boolean;
  /** What the engine is waiting for, if it cannot work now. */
  readonly waiting?: string;
  /** The `workerData` that tasks see, if the engine keeps a copy that later changes do not reach. */
  readonly workerData?: unknown;
  /**
   * Whether a lane may be sent a chunk now. Ask before each `send`: a lane without a worker is unavailable while a ready
   * worker is idle. `Host.onResize` announces any other change. While no lane is available, the engine sees to it that
   * waiting work eventually runs or fails.
   */
  isAvailable?(lane: number): boolean;
  /** Whether a lane's worker has finished `setup`. */
  isWarm?(lane: number): boolean;
  /** Resolves once `minThreads` workers, and at least one, have finished `setup`. */
  ready?(): Promise<void>;
  send(chunk: Chunk): void;
  /**
   * Takes back the tasks that have not started. With `whole`, it does so only if none has started. The first chunk of
   * a lane may keep its first task, so that every lane makes progress.
   */
  recall(chunk: Chunk, whole?: boolean): void;
  /** Cancels a chunk. Its worker is terminated if the chunk outlasts the grace period, or at once with `force`. */
  abort(chunk: Chunk, options?: { force?: boolean }): void;
  /** What each busy lane is doing. It also delivers the latest writes for `lines`. */
  sample(): Activity[];
  /** Where a running task is in the user's code. */
  readStack?(activity: Activity): Promise<WorkerStack>;
  /** Runs `teardown` and ends the workers. When `signal` aborts, they are terminated at once. */
  close(signal?: AbortSignal): Promise<void>;
}

/** Tasks that are sent together, and the callbacks that receive their outcomes. */
export interface Chunk {
  readonly data: ChunkData;
  /** From 0. */
  readonly lane: number;
  /** Whether sending transfers the caller's own buffers, so that the chunk cannot be sent a second time. */
  readonly moves?: boolean;
  /** Once the chunk has run for this many ms, the work that waits in its lane is taken back. */
  readonly overdueMs: number;
  /** Whether the chunk's own tasks stay together even when it is overdue. */
  readonly fixed: boolean;
  /** The ids of the pool's `lines`, if it has any. */
  readonly ids?: readonly string[];
  /** Called by an engine that copies nothing, just before the chunk's only task gets its item. */
  onStart?(): void;
  /** Receives a `job.send` of the task at `position`, before that task's result. A promise applies backpressure. */
  onMessage?(position: number, message: unknown): unknown;
  /** A task's result may arrive more than once, and the first counts. A task that never ran has no lane. */
  onResults(results: TaskResults, lane?: string): void;
  /** The tasks from `position` on will not run in this lane. */
  onReturned(position: number): void;
  /** Always the last call, with the ms that the chunk cost. Tasks without a result run again. */
  onEnded(ms: number): void;
}

/** A running task. */
export interface Activity {
  readonly lane: string;
  /** The machine, if it is not this one. */
  readonly host?: string;
  readonly chunk: Chunk;
  readonly position: number;
  readonly startedAt: number;
  readonly fields: Partial<JobFields>;
  readonly children: readonly ChildState[];
  /** What the task has counted so far. */
  readonly counts?: Counts | undefined;
  /** Whether the task ended while it was being read, so that `fields` may belong to the next task. */
  readonly over?: boolean;
  /** Where a silent task is, if it runs on another machine. */
  readonly stack?: WorkerStack;
}

/** The default grace periods in ms: how long a task may clean up after a cancellation, and after its timeout. */
export const CANCEL_GRACE_MS = 1000;
export const TIMEOUT_GRACE_MS = 100;

/** What `ready` rejects with when the engine closes first. */
export function closedBeforeReady(): Error {
  return Object.assign(new Error('The pool was closed before it was ready'), { code: 'ERR_POOL_CLOSED' });
}

export const uncloneable = (error: unknown): Failure => ({ kind: 'uncloneable', cause: packError(error) });

/** The results for one task that failed in a way that its worker could not report. */
export function failedResult(
  position: number,
  failure: Failure,
  ms = 0,
  fields: Partial<JobFields> = {},
): TaskResults {
  const startedAt = now() - ms;
  const details = [{ offset: 0, startedAt, ms, fields, failure }];
  return { from: position, values: [undefined], startedAt, busyMs: ms, details };
}

/** What to send when `report` cannot be serialized: each result separately, or a failure if there is only one. */
export function inPlaceOf(report: TaskResults, refusal: unknown): TaskResults[] {
  const { from, values } = report;
  if (values.length === 1) return [failedResult(from, uncloneable(refusal))];
  return Array.from(values.keys(), (offset) => sliceResults(report, offset, offset + 1));
}
