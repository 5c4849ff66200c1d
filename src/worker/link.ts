import type { RecordRoutes } from '../wire/channel-writer.js';
import type { WorkerRequest } from '../wire/messages.js';
import type { SharedProgress } from '../wire/progress.js';
import type { SharedTaskState } from '../wire/task-state.js';

/** A worker's end of the connection to the main thread. Threads and processes differ only in this. */
export interface WorkerLink {
  readonly taskState: SharedTaskState;
  readonly progress: SharedProgress;
  readonly routes: RecordRoutes;
  /** Receives the main thread's requests. They come only once the worker has loaded. */
  onRequest: ((request: WorkerRequest) => void) | undefined;
  /** Whether the log is full, or the messages that the main thread has not handled weigh more than `limit`. */
  isBehind(sentWeight: number, limit: number): boolean;
  /** Blocks until the main thread is no longer behind. */
  waitForReader(sentWeight: number, limit: number): void;
  /** The error that sending this value would cause, for a link that accepts less than structured clone does. */
  serializationError?(value: unknown): unknown;
  /** Makes a child job's progress visible to the main thread, where a message cannot carry shared memory. */
  shareProgress?(buffer: SharedArrayBuffer): void;
}
