import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { defaultConcurrency } from '../../base/concurrency.js';
import { ChannelWriter } from '../../wire/channel-writer.js';
import { REQUEST_LOG_BYTES, RESULT_LOG_BYTES } from '../../wire/limits.js';
import type { ControlRequest, WorkerMessage, WorkerRequest } from '../../wire/messages.js';
import { SharedProgress } from '../../wire/progress.js';
import { SharedRing } from '../../wire/shared-ring.js';
import { SharedTaskState } from '../../wire/task-state.js';
import { ThreadChannel } from '../../wire/thread-channel.js';
import type { Transport, TransportListener } from '../transport.js';
import { settingsOf, type WorkerSpec } from '../worker-spec.js';

let cores: number | undefined;
/** How many threads of all pools have work. */
let busyThreads = 0;

/** The connection to a worker thread: shared memory, and a `MessagePort` for what does not fit there. */
export class ThreadTransport implements Transport {
  readonly taskState = new SharedTaskState();
  readonly progress = [SharedProgress.create()];
  readonly #listener: TransportListener;
  readonly #ports = new MessageChannel();
  readonly #requests = SharedRing.create(REQUEST_LOG_BYTES);
  readonly #messages = SharedRing.create(RESULT_LOG_BYTES);
  readonly #channel: ThreadChannel<WorkerMessage>;
  readonly #writer: ChannelWriter<WorkerRequest>;
  #isBusy = false;
  /** Whether a caller waits for each result of the latest chunk. A batch gains nothing from polling. */
  #isAwaited = false;

  constructor(listener: TransportListener) {
    this.#listener = listener;
    this.#channel = new ThreadChannel(this.#ports.port1, this.#messages, this.#requests, {
      onMessage: (message) => this.#onMessage(message),
      onError: (error) => listener.onMessageError(error),
      expectsMore: () => this.#isAwaited,
      mayPoll: () => this.#mayPoll,
    });
    this.#writer = new ChannelWriter(this.#channel);
    this.#ports.port1.unref();
  }

  /** The request that makes a new thread load its module and connect to this transport. */
  startRequest(spec: WorkerSpec): { request: ControlRequest; transferList: MessagePort[] } {
    const { env, forThreads } = spec.startupData();
    const connection = {
      port: this.#ports.port2,
      requests: this.#requests.buffer,
      messages: this.#messages.buffer,
      taskState: this.taskState.buffer,
      progress: this.progress[0].buffer,
    };
    const request: ControlRequest = {
      type: 'start',
      settings: settingsOf(spec),
      connection,
      env: spec.options.env ? undefined : env,
      viewTypes: forThreads.viewTypes,
    };
    return { request, transferList: [connection.port] };
  }

  postMessage(request: WorkerRequest): void {
    if (request.type !== 'run') return void this.#writer.send(request);
    const { chunkId, data } = request;
    this.#isAwaited = data.isAwaited;
    this.setBusy(true);
    this.#writer.send({ type: 'run', chunkId, data, mayPoll: this.#mayPoll });
  }

  /** Records whether the thread has work. */
  setBusy(isBusy: boolean): void {
    busyThreads += Number(isBusy) - Number(this.#isBusy);
    this.#isBusy = isBusy;
  }

  drain(): void {
    this.#channel.drain();
  }

  close(): void {
    this.setBusy(false);
    this.#channel.close();
  }

  /** Polling keeps both this thread and the worker running, and must not take a core from another worker. */
  get #mayPoll(): boolean {
    cores ??= defaultConcurrency();
    return this.#isAwaited && Math.max(busyThreads, 1) < cores;
  }

  #onMessage(message: WorkerMessage): Promise<void> | undefined {
    if (message.type === 'text') this.progress[message.row].offer(message.box, message);
    else if (message.type === 'progress') this.progress.push(new SharedProgress(message.buffer));
    else return this.#listener.onMessage(message);
    return undefined;
  }
}
