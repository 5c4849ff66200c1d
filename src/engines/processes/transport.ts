import { readSync } from 'node:fs';
import type { Socket } from 'node:net';
import type { Transferable } from 'node:worker_threads';
import { encode } from '../../wire/codec.js';
import { unpackError } from '../../wire/errors.js';
import type { Request } from '../../wire/messages.js';
import type { Transport, TransportListener } from '../transport.js';
import type { WorkerFault } from '../worker-handle.js';
import type { WorkerSpec } from '../worker-spec.js';
import { detach, FrameReader, type FromChild, type ToChild, toFrame } from './frames.js';
import { LaneSlot } from './lane-slot.js';
import { Mirror } from './mirror.js';
import { SlotFile } from './slot-file.js';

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
  readonly #mirror = new Mirror();
  readonly taskState = new LaneSlot((since) => this.#mirror.running(since));
  readonly progress = this.#mirror.gauges;
  isSpent = false;
  readonly #listener: ProcessTransportListener;
  readonly #frames = new FrameReader<FromChild>();
  #channels: ChildChannels | undefined;
  /** The latest backpressure that one of the child's messages caused. */
  #room: Promise<void> | undefined;
  #isClosed = false;

  constructor(listener: ProcessTransportListener) {
    this.#listener = listener;
  }

  /** Connects to a new child, and asks it to load its module. */
  connect(channels: ChildChannels, spec: WorkerSpec, maxMemory: number): void {
    const { options, lane, needsExport, terminals } = spec;
    this.#channels = channels;
    this.taskState.attach(new SlotFile(channels.stateFile));
    channels.messages.on('data', (bytes: Buffer) => {
      this.#frames.add(bytes);
      this.#deliver();
    });
    const request = {
      type: 'start' as const,
      file: options.file,
      name: options.name,
      lane,
      needed: needsExport,
      workerData: spec.startupData().workerData,
      maxItems: options.maxItemsPerThread ?? Infinity,
      maxMemory,
      terminals,
    };
    this.#send(request);
  }

  /** Releases the state file of a child that has exited. What the child last wrote stays readable. */
  disconnect(): void {
    this.taskState.detach();
  }

  requestTeardown(): void {
    this.#send({ type: 'stop' });
  }

  postMessage(request: Request, transfer?: readonly Transferable[]): void {
    if (request.type === 'wake') this.#channels?.lifeline.write(BYTE);
    this.#send(request.type === 'routes' ? { type: 'routes', ids: request.routes?.ids } : request);
    detach(transfer);
  }

  serializationError(value: unknown): unknown {
    try {
      return void encode(value);
    } catch (error) {
      return error;
    }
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
  }

  #send(request: ToChild): void {
    for (const part of toFrame(request)) this.#channels?.requests.write(part);
  }

  #deliver(): void {
    for (let frame = this.#next(); frame; frame = this.#next()) {
      if (frame.type === 'sample') this.#mirror.take(frame);
      else if (frame.type === 'text') this.#mirror.gauge(frame.gauge).offer(frame.box, frame);
      else if (frame.type === 'spent') this.isSpent = true;
      else if (frame.type === 'uncaught') this.#listener.onUncaughtError(unpackError(frame.error));
      else if (frame.type === 'done') this.#listener.onAnswer(frame.fault);
      else if (frame.type === 'catchUp') void this.#release();
      else this.#room = this.#listener.onMessage(frame) ?? this.#room;
    }
  }

  #next(): FromChild | undefined {
    try {
      return this.#isClosed ? undefined : this.#frames.next();
    } catch (error) {
      this.#frames.clear();
      this.#listener.onMessageError(error);
      return undefined;
    }
  }

  async #release(): Promise<void> {
    await this.#room;
    this.#channels?.messages.write(BYTE);
  }
}
