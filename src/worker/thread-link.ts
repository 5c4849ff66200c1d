import type { ThreadConnection, WorkerRequest } from '../wire/messages.js';
import { SharedProgress } from '../wire/progress.js';
import { ROOM_BYTES } from '../wire/record-format.js';
import { SharedRing } from '../wire/shared-ring.js';
import { SharedTaskState } from '../wire/task-state.js';
import { ThreadChannel } from '../wire/thread-channel.js';
import type { WorkerLink } from './link.js';

/** A worker thread's end of the connection. */
export class ThreadLink implements WorkerLink {
  readonly taskState: SharedTaskState;
  readonly progress: SharedProgress;
  readonly routes: ThreadChannel<WorkerRequest>;
  onRequest: WorkerLink['onRequest'];
  readonly #outgoing: SharedRing;
  #mayPoll = false;

  constructor({ port, requests, messages, taskState, progress }: ThreadConnection) {
    this.taskState = new SharedTaskState(taskState);
    this.progress = new SharedProgress(progress);
    this.#outgoing = new SharedRing(messages);
    this.routes = new ThreadChannel(port, new SharedRing(requests), this.#outgoing, {
      onMessage: (request) => this.#onRequest(request),
      // The chunk is lost, so the thread dies of the error. Its lane then fails one task and resends the others.
      onError(error) {
        throw error;
      },
      expectsMore: () => true,
      mayPoll: () => this.#mayPoll,
    });
  }

  isBehind(sentWeight: number, limit: number): boolean {
    return ((sentWeight - this.#outgoing.acknowledged) | 0) > limit || !this.#outgoing.makeRoom(ROOM_BYTES);
  }

  waitForReader(sentWeight: number, limit: number): void {
    for (;;) {
      const { acknowledged } = this.#outgoing;
      if (!this.isBehind(sentWeight, limit)) return;
      this.#outgoing.waitForAcknowledgement(acknowledged);
    }
  }

  #onRequest(request: WorkerRequest): undefined {
    if (request.type === 'run') this.#mayPoll = request.mayPoll === true;
    this.onRequest?.(request);
  }
}
