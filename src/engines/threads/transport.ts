import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  type Transferable,
} from 'node:worker_threads';
import { now } from '../../base/clock.js';
import { type Brief, join } from '../../wire/brief.js';
import type { Control, Message, Request } from '../../wire/messages.js';
import { post } from '../../wire/post.js';
import { SharedProgress } from '../../wire/progress.js';
import { SharedTaskState, weightOf } from '../../wire/task-state.js';
import type { Transport, TransportListener } from '../transport.js';
import type { WorkerSpec } from '../worker-spec.js';

/** The messages of one thread delay timers and frames by about this many ms at most. */
const TURN_MS = 5;

/** The connection to a worker thread: a `MessagePort` and shared memory. */
export class ThreadTransport implements Transport {
  readonly taskState = new SharedTaskState();
  readonly progress = [SharedProgress.create()];
  readonly #listener: TransportListener;
  readonly #channel = new MessageChannel();
  readonly #port: MessagePort = this.#channel.port1;
  /** Messages that arrived after this turn of the event loop had used up its time. */
  readonly #late: (Message | Brief)[] = [];
  #turnEndsAt: number | undefined;
  #isClosed = false;

  constructor(listener: TransportListener) {
    this.#listener = listener;
    this.#port.on('message', (message) => this.#arrived(message));
    this.#port.on('messageerror', (error) => listener.onMessageError(error));
    this.#port.unref();
  }

  /** The request that makes a new thread load its module and connect to this transport. */
  startRequest(spec: WorkerSpec): { request: Control; transferList: MessagePort[] } {
    const { options, lane, needsExport, terminals } = spec;
    const { env, buffers } = spec.startupData();
    const port = this.#channel.port2;
    const request = {
      type: 'start' as const,
      file: options.file,
      name: options.name,
      lane,
      needed: needsExport,
      env: options.env ? undefined : env,
      buffers,
      maxItems: options.maxItemsPerThread ?? Infinity,
      terminals,
      port,
      slot: this.taskState.buffer,
      gauge: this.progress[0].buffer,
    };
    return { request, transferList: [port] };
  }

  postMessage(request: Request, transfer?: readonly Transferable[]): void {
    post(this.#port, request, transfer);
    if (request.type === 'run') this.taskState.countPosted();
  }

  /** A thread that sends without end cannot keep this going. */
  drain(): void {
    if (!this.#isClosed) this.#deliverFrom(this.#next());
  }

  close(): void {
    this.#isClosed = true;
    this.#port.close();
  }

  /** Node delivers for as long as messages keep coming, and answering them keeps them coming. */
  #arrived(message: Message | Brief): void {
    if (this.#turnEndsAt === undefined) {
      this.#turnEndsAt = now() + TURN_MS;
      setImmediate(() => {
        this.#turnEndsAt = undefined;
        if (this.#late.length > 0) this.drain();
      });
    } else if (now() > this.#turnEndsAt) return void this.#late.push(message);
    this.#deliverFrom(message);
  }

  #deliverFrom(first: Message | Brief | undefined): void {
    const briefs: Brief[] = [];
    let unread = this.taskState.unread;
    for (
      let message = first;
      message;
      message = (unread > 0 || this.#late.length > 0) && !this.#isClosed ? this.#next() : undefined
    ) {
      unread -= weightOf(message);
      if (Array.isArray(message)) briefs.push(message);
      else {
        this.#deliverBriefs(briefs);
        this.#deliver(message);
      }
    }
    this.#deliverBriefs(briefs);
  }

  #deliverBriefs(briefs: Brief[]): void {
    if (briefs.length === 0) return;
    this.#apply(join(briefs));
    for (const brief of briefs.splice(0)) this.taskState.acknowledge(brief);
  }

  #next(): Message | Brief | undefined {
    try {
      return this.#late.shift() ?? receiveMessageOnPort(this.#port)?.message;
    } catch (error) {
      queueMicrotask(() => this.#listener.onMessageError(error));
      return undefined;
    }
  }

  #deliver(message: Message): void {
    const room = this.#apply(message);
    if (room) room.then(() => this.taskState.acknowledge(message));
    else this.taskState.acknowledge(message);
  }

  #apply(message: Message): Promise<void> | undefined {
    if (this.#isClosed) return undefined;
    if (message.type === 'text') this.progress[message.gauge].offer(message.box, message);
    else if (message.type === 'gauge') this.progress.push(new SharedProgress(message.buffer));
    else return this.#listener.onMessage(message);
    return undefined;
  }
}
