import type { SetupMessage, WorkerMessage, WorkerRequest } from '../wire/messages.js';
import type { SharedProgress } from '../wire/progress.js';
import type { SharedTaskState } from '../wire/task-state.js';

/** The messages that reach a lane. A transport applies those about progress, and a worker's handle that about `setup`. */
export type LaneMessage = Exclude<WorkerMessage, { type: 'text' | 'progress' | 'setup' }>;

/** Where a transport delivers. */
export interface TransportListener {
  /** Returns a promise to apply backpressure. */
  onMessage(message: LaneMessage | SetupMessage): Promise<void> | undefined;
  /** A message could not be read, so the worker is of no further use. */
  onMessageError(error: unknown): void;
}

/** The main thread's end of the connection to one worker. It knows nothing of the worker's life cycle. */
export interface Transport {
  /** Which tasks the worker has claimed. It can be used before the worker starts, and after it exits. */
  readonly taskState: SharedTaskState;
  /** The progress of the running task, followed by that of its child jobs. */
  readonly progress: readonly SharedProgress[];
  /** Throws if the request cannot be serialized. */
  postMessage(request: WorkerRequest): void;
  /** The error that sending this value would cause, for a transport that accepts less than structured clone does. */
  serializationError?(value: unknown): unknown;
  /** Synchronously delivers the messages that the worker has sent so far. */
  drain(): void;
  /** Stops delivering messages. */
  close(): void;
}
