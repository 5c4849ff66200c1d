import type { Worker } from 'node:worker_threads';
import { now } from '../../../base/clock.js';
import { type RecordRoutes, scratchSpace } from '../../../wire/channel-writer.js';
import type { Attachments } from '../../../wire/packed-value.js';
import { SharedProgress } from '../../../wire/progress.js';
import type { Envelope } from '../../../wire/record-format.js';
import type { WorkerLink } from '../../../worker/link.js';
import { detach, FD, type FromChild, serializationError, toFrame } from '../frames.js';
import { ResultLogWriter, WAKE_INTERVAL_MS } from '../result-log.js';
import { ChildTaskState } from './child-task-state.js';
import type { HelperRequest } from './helper.js';
import type { ParentSocket } from './parent-socket.js';

/** A child's end of the connection. Results go to the state file, and anything urgent goes over the socket. */
export class ProcessLink implements WorkerLink, RecordRoutes {
  readonly progress = SharedProgress.create();
  readonly taskState: ChildTaskState;
  readonly routes: RecordRoutes = this;
  readonly log = scratchSpace();
  readonly serializationError = serializationError;
  onRequest: WorkerLink['onRequest'];
  readonly #socket: ParentSocket;
  readonly #helper: Worker;
  readonly #file = new ResultLogWriter(FD.state);
  #acknowledged = 0;
  #wokenAt = -Infinity;

  constructor(socket: ParentSocket, helper: Worker, maxMemory: number) {
    this.taskState = new ChildTaskState(socket, this.progress, maxMemory);
    this.#socket = socket;
    this.#helper = helper;
    this.shareProgress(this.progress.buffer);
  }

  publish(end: number, isUrgent: boolean): boolean {
    if (isUrgent || !this.#file.append(this.log.bytes, end)) return false;
    // The clock is read after the write. So either the parent's second read is still to come, or it is woken again.
    const time = now();
    if (time - this.#wokenAt > WAKE_INTERVAL_MS) {
      this.#wokenAt = time;
      this.#send({ type: 'logged' });
    }
    return true;
  }

  post(envelope: Envelope, attachments: Attachments | undefined): void {
    this.#send(envelope);
    detach(attachments?.transfers);
  }

  isBehind(sentWeight: number, limit: number): boolean {
    return ((sentWeight - this.#acknowledged) | 0) > limit || this.#file.isFull;
  }

  /** A child learns of its parent's progress only by asking, so this always waits until everything has been read. */
  waitForReader(sentWeight: number): void {
    this.#send({ type: 'catchUp' });
    this.#socket.waitForAnswer();
    this.#acknowledged = sentWeight;
    this.#file.restart();
    this.#socket.alert();
  }

  shareProgress(buffer: SharedArrayBuffer): void {
    this.#helper.postMessage({ progress: buffer } satisfies HelperRequest);
  }

  /** A write blocks while the socket is full, which is a wait for the main thread. */
  #send(frame: FromChild): void {
    const parts = toFrame(frame);
    this.taskState.whileWaiting(() => {
      // A task's last writes to `lines` arrive no later than the end of its chunk.
      if (!this.taskState.hasRunningTask) this.#socket.sendWrites();
      this.#socket.write(parts);
    });
  }
}
