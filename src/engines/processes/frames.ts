import { decode, encode } from '../../wire/codec.js';
import type { PackedError } from '../../wire/errors.js';
import type { TextMessage, WorkerFault, WorkerSettings } from '../../wire/messages.js';
import { PackedValue } from '../../wire/packed-value.js';
import type { Envelope } from '../../wire/record-format.js';
import type { StampedText } from '../../wire/texts.js';
import { unpack } from '../../wire/unpack.js';
import type { WorkerStack } from '../stacks/inspector.js';

/** A child's descriptors beyond the standard three. */
export const FD = {
  /** `ToChild` frames, which the child's main thread reads. */
  requests: 3,
  /** `FromChild` frames. A byte comes back for each `catchUp`. */
  messages: 4,
  /** The child's helper thread reads this. It gets the bytes of `LIFELINE`, and ends when the parent has gone. */
  lifeline: 5,
  /** The file with the task state and the log of results. */
  state: 6,
} as const;

/** What a byte on the lifeline asks of a child's helper thread. */
export const LIFELINE = {
  /** A permit has an abort. */
  alert: 0,
  /** The parent wants a `stack` frame. */
  readStack: 1,
} as const;

export interface StartFrame {
  readonly type: 'start';
  readonly settings: WorkerSettings;
  readonly workerData: unknown;
  readonly maxMemory: number;
}

export type ToChild =
  | StartFrame
  | Envelope
  /** The child makes the shared memory for these ids itself. */
  | { type: 'routes'; ids: readonly string[] | undefined }
  | { type: 'stop' };

/** What has changed in one row's progress. Row 0 is the task's own. */
export interface ProgressSample {
  readonly type: 'sample';
  readonly row: number;
  readonly numbers: Float64Array;
  /** By box. */
  readonly texts: (StampedText | undefined)[];
}

export type FromChild =
  | Envelope
  /** There are new records in the log of results. */
  | { type: 'logged' }
  | ProgressSample
  | (TextMessage & { type: 'write' })
  /** The answer to `start` or `stop`. */
  | { type: 'done'; fault: WorkerFault | undefined }
  /** The child waits until the parent has handled all that it has sent, and has emptied the log. */
  | { type: 'catchUp' }
  | { type: 'stack'; stack: WorkerStack }
  | { type: 'uncaught'; error: PackedError };

const HEADER_BYTES = 6;
/** A larger payload is worth a write of its own, to spare a copy. */
const JOINED_BYTES = 64 * 1024;

/** The parts to write, in order: the payload's length, and the payload. */
export function toFrame(value: ToChild | FromChild): Buffer[] {
  const payload = encode(value, { namesPath: false });
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeUIntLE(payload.length, 0, HEADER_BYTES);
  return payload.length > JOINED_BYTES ? [header, payload] : [Buffer.concat([header, payload])];
}

/** Puts frames together from the bytes of a stream. */
export class FrameReader<Frame> {
  #parts: Buffer[] = [];
  #bytes = 0;

  add(bytes: Buffer): void {
    this.#parts.push(bytes);
    this.#bytes += bytes.length;
  }

  /** The next frame, if all of it has come. */
  next(): Frame | undefined {
    if (this.#bytes < HEADER_BYTES) return undefined;
    const end = HEADER_BYTES + this.#leading(HEADER_BYTES).readUIntLE(0, HEADER_BYTES);
    if (this.#bytes < end) return undefined;
    const bytes = this.#leading(end);
    if (bytes.length > end) this.#parts[0] = bytes.subarray(end);
    else this.#parts.shift();
    this.#bytes -= end;
    return decode(bytes.subarray(HEADER_BYTES, end)) as Frame;
  }

  /** The first part, joined with the others if it is shorter than `length`. */
  #leading(length: number): Buffer {
    if (this.#parts[0].length < length) this.#parts = [Buffer.concat(this.#parts)];
    return this.#parts[0];
  }
}

/** Imitates a transfer between processes. The bytes have been copied, and now the sender loses its own. */
export function detach(transfer: readonly unknown[] | undefined): void {
  for (const part of transfer ?? []) {
    try {
      structuredClone(undefined, { transfer: [part as ArrayBuffer] });
    } catch {
      // Memory that cannot be transferred stays with its owner, as it does between threads.
    }
  }
}

/** The error that sending this value to another process would cause, if any. It names the part at fault. */
export function serializationError(value: unknown): unknown {
  try {
    return void encode(value instanceof PackedValue ? unpack(value) : value);
  } catch (error) {
    return error;
  }
}
