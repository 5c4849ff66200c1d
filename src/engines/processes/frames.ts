import { decode, encode } from '../../wire/codec.js';
import type { PackedError } from '../../wire/errors.js';
import type { Message, Request, Terminals } from '../../wire/messages.js';
import type { StampedText } from '../../wire/texts.js';

/** A child's descriptors beyond the standard three. */
export const FD = {
  /** `ToChild` frames, which its main thread reads. */
  requests: 3,
  /** `FromChild` frames. A byte comes back for each `catchUp`. */
  messages: 4,
  /** Its helper thread reads this: a byte when a permit has an abort, and the end when the parent has gone. */
  lifeline: 5,
  slot: 6,
} as const;

export interface Start {
  readonly type: 'start';
  readonly file: string;
  readonly name: string;
  readonly needed: boolean;
  readonly workerData: unknown;
  readonly maxItems: number;
  readonly terminals: Terminals | undefined;
  readonly maxMemory: number;
}

export type ToChild =
  | Start
  | Exclude<Request, { type: 'routes' }>
  | { type: 'routes'; ids: readonly string[] | undefined }
  | { type: 'stop' };

/** What is new in a gauge. Gauge 0 is the task's own. */
export interface Sample {
  readonly type: 'sample';
  readonly gauge: number;
  readonly numbers: Float64Array;
  /** By box. */
  readonly texts: (StampedText | undefined)[];
}

export type FromChild =
  | Exclude<Message, { type: 'gauge' }>
  | Sample
  /** The answer to `start` or `stop`. */
  | { type: 'done'; fault: [PackedError, loaded: boolean] | undefined }
  /** The child waits until all that it has sent has been taken. */
  | { type: 'catchUp' }
  /** It starts no further task, and is to be replaced. */
  | { type: 'spent' }
  | { type: 'uncaught'; error: PackedError };

const HEADER_BYTES = 6;
/** A larger payload is worth a write of its own, to spare a copy. */
const JOINED_BYTES = 64 * 1024;

/** The parts to write, in order: the payload's length, and the payload. */
export function toFrame(value: ToChild | FromChild): Buffer[] {
  const payload = encode(value);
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

  clear(): void {
    this.#parts = [];
    this.#bytes = 0;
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

  /** The first part, made at least this long. */
  #leading(length: number): Buffer {
    if (this.#parts[0].length < length) this.#parts = [Buffer.concat(this.#parts)];
    return this.#parts[0];
  }
}

/** What stands for a move between processes: the bytes have been copied, and the sender loses its own. */
export function detach(transfer: readonly unknown[] | undefined): void {
  for (const part of transfer ?? []) {
    try {
      structuredClone(undefined, { transfer: [part as ArrayBuffer] });
    } catch {
      // Memory that cannot move stays with its owner, as it does between threads.
    }
  }
}
