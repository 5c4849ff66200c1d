import { readSync } from 'node:fs';
import type { Socket } from 'node:net';
import { ChannelReader } from '../../wire/channel-reader.js';
import { ChannelWriter, scratchSpace } from '../../wire/channel-writer.js';
import { unpackError } from '../../wire/errors.js';
import type { WorkerFault, WorkerMessage, WorkerRequest } from '../../wire/messages.js';
import type { WorkerStack } from '../stacks/inspector.js';
import type { LaneMessage, Transport, TransportListener } from '../transport.js';
import { settingsOf, type WorkerSpec } from '../worker-spec.js';
import {
  detach,
  FrameReader,
  type FromChild,
  LIFELINE,
  serializationError,
  type ToChild,
  toFrame,
} from './frames.js';
import { ParentTaskState } from './parent-task-state.js';
import { ResultLogReader, WAKE_INTERVAL_MS } from './result-log.js';
import { SampledProgress } from './sampled-progress.js';
import { StateFile } from './state-file.js';

/** More than a socket holds, so that one pass reads all that has been sent. */
const DRAIN_BYTES = 4 * 1024 * 1024;
const BYTE = Buffer.of(0);

let scratch: Buffer | undefined;

/** The parent's ends of the descriptors that the transport uses. */
export interface ChildChannels {
  readonly requests: Socket;
  readonly messages: Socket;
  readonly lifeline: Socket;
  /** The descriptor of the file that holds the task state. */
  readonly stateFile: number;
}

/** A child also sends what piscina and Node tell of a thread. */
export interface ProcessTransportListener extends TransportListener {
  onAnswer(fault: WorkerFault | undefined): void;
  onUncaughtError(error: unknown): void;
}

/** The connection to a child process: sockets, and a small file in place of shared memory. */
export class ProcessTransport implements Transport {
  readonly #sampled = new SampledProgress();
  readonly taskState = new ParentTaskState((startedAt) => this.#sampled.onRunning(startedAt));
  readonly progress = this.#sampled.rows;
  readonly serializationError = serializationError;
  readonly #log = new ResultLogReader();
  readonly #reader = new ChannelReader<WorkerMessage>(this.#log);
  readonly #writer = new ChannelWriter<WorkerRequest>({
    log: scratchSpace(),
    publish: () => false,
    post: (envelope, attachments) => {
      this.#send(envelope);
      detach(attachments?.transfers);
    },
  });
  readonly #listener: ProcessTransportListener;
  readonly #frames = new FrameReader<FromChild>();
  /** The callers of `readStack`. */
  readonly #stackReaders: ((stack: WorkerStack) => void)[] = [];
  #channels: ChildChannels | undefined;
  /** The latest backpressure that one of the child's messages caused. */
  #room: Promise<void> | undefined;
  #logTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(listener: ProcessTransportListener) {
    this.#listener = listener;
  }

  /** Connects to a new child, and asks it to load its module. */
  connect(channels: ChildChannels, spec: WorkerSpec, maxMemory: number): void {
    this.#channels = channels;
    this.taskState.attach(new StateFile(channels.stateFile));
    this.#log.descriptor = channels.stateFile;
    channels.messages.on('data', (bytes: Buffer) => {
      this.#frames.add(bytes);
      this.#deliver();
    });
    this.#send({
      type: 'start',
      settings: settingsOf(spec),
      workerData: spec.startupData().workerData,
      maxMemory,
    });
  }

  /** Releases the state file of a child that has exited. What the child last wrote stays readable. */
  disconnect(): void {
    this.#log.refresh();
    this.#log.descriptor = undefined;
    this.taskState.detach();
  }

  requestTeardown(): void {
    this.#send({ type: 'stop' });
  }

  postMessage(request: WorkerRequest): void {
    if (request.type === 'wake') this.#channels?.lifeline.write(Buffer.of(LIFELINE.alert));
    if (request.type === 'routes') this.#send({ type: 'routes', ids: request.routes?.ids });
    else this.#writer.send(request);
  }

  async readStack(): Promise<WorkerStack> {
    if (!this.#channels || this.#isClosed) return undefined;
    this.#channels.lifeline.write(Buffer.of(LIFELINE.readStack));
    return new Promise((resolve) => this.#stackReaders.push(resolve));
  }

  /** Windows gives no descriptor to read from, so there the messages come later. */
  drain(): void {
    const descriptor = Reflect.get(this.#channels?.messages ?? {}, '_handle')?.fd;
    scratch ??= Buffer.allocUnsafeSlow(64 * 1024);
    try {
      for (let total = 0, bytes = 1; descriptor >= 0 && bytes > 0 && total < DRAIN_BYTES; total += bytes) {
        bytes = readSync(descriptor, scratch);
        this.#frames.add(Buffer.from(scratch.subarray(0, bytes)));
      }
    } catch {
      // There is no more for now.
    }
    this.#deliver();
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#logTimer);
    this.#onStack(undefined);
  }

  #onStack(stack: WorkerStack): void {
    for (const resolve of this.#stackReaders.splice(0)) resolve(stack);
  }

  #send(request: ToChild): void {
    for (const part of toFrame(request)) this.#channels?.requests.write(part);
  }

  #deliver(): void {
    for (let frame = this.#decode(this.#frames); frame; frame = this.#decode(this.#frames)) {
      if (frame.type === 'envelope') this.#reader.add(frame);
      else if (frame.type === 'sample') this.#sampled.apply(frame);
      else if (frame.type === 'logged') this.#readLogLater();
      else if (frame.type === 'stack') this.#onStack(frame.stack);
      else {
        // What the child sent before this frame comes first.
        this.#deliverMessages();
        if (frame.type === 'uncaught') this.#listener.onUncaughtError(unpackError(frame.error));
        else if (frame.type === 'done') this.#listener.onAnswer(frame.fault);
        else if (frame.type === 'catchUp') void this.#release();
        else this.#listener.onMessage(frame);
      }
    }
    this.#deliverMessages();
  }

  #deliverMessages(): void {
    this.#log.refresh();
    for (let message = this.#decode(this.#reader); message; message = this.#decode(this.#reader)) {
      if (message.type === 'text') this.#sampled.row(message.row).offer(message.box, message);
      else this.#room = this.#listener.onMessage(message as LaneMessage) ?? this.#room;
    }
  }

  /** The child does not announce the results that closely follow an announced one. */
  #readLogLater(): void {
    this.#logTimer ??= setTimeout(() => this.#deliverMessages(), 2 * WAKE_INTERVAL_MS).unref();
    this.#logTimer.refresh();
  }

  #decode<Value>(reader: { next(): Value | undefined }): Value | undefined {
    try {
      return this.#isClosed ? undefined : reader.next();
    } catch (error) {
      this.close();
      this.#listener.onMessageError(error);
      return undefined;
    }
  }

  async #release(): Promise<void> {
    this.#log.clear();
    await this.#room;
    this.#channels?.messages.write(BYTE);
  }
}
