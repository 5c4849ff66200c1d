import type { RecordLog } from './channel-reader.js';
import { Bytes } from './format.js';
import { MAX_LOGGED_BYTES } from './record-format.js';
import type { Unpacker } from './unpack.js';

// The fields of the header. Those that different threads write lie in different cache lines.
/** The offset after the last record. */
const HEAD = 0;
/** Where the records end, while `HEAD` has wrapped around and `TAIL` has not. */
const WRAP = 1;
/** The offset of the first record that the reader still needs. */
const TAIL = 16;
/** The total weight of the messages that the reader has handled, modulo 2 ** 32. */
const ACKNOWLEDGED = 17;
/** The `Signal`s that have been raised since the reader last cleared them. */
const SIGNALS = 32;
const HEADER_BYTES = 48 * 4;

/** The writer wakes the reader only when it raises a signal that was clear. */
export const Signal = { data: 1, urgent: 2 } as const;

/** A queue of records in shared memory, with one writer and one reader. Each record lies in one piece. */
export class SharedRing implements RecordLog {
  readonly buffer: SharedArrayBuffer;
  readonly bytes: Bytes;
  /** The greatest length of a record. */
  readonly recordBytes: number;
  readonly #fields: Int32Array;
  readonly #capacity: number;
  /** The writer's own copy of `HEAD`, or the reader's snapshot of it. */
  #head = 0;
  /** The writer knows that the bytes from the head up to this offset are free. */
  #freeTo = 0;
  /** The offset after the records that the reader has opened. */
  #opened = 0;

  static create(capacity: number): SharedRing {
    return new SharedRing(new SharedArrayBuffer(HEADER_BYTES + capacity));
  }

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.#fields = new Int32Array(buffer, 0, HEADER_BYTES / 4);
    this.bytes = new Bytes(buffer, HEADER_BYTES);
    this.#capacity = buffer.byteLength - HEADER_BYTES;
    this.recordBytes = Math.min(MAX_LOGGED_BYTES, this.#capacity >> 2);
  }

  // The writer's side.

  /** The offset at which a record of the greatest length would fit, or -1. */
  reserve(): number {
    return this.#head + this.recordBytes < this.#freeTo || this.makeRoom(this.recordBytes) ? this.#head : -1;
  }

  /**
   * Looks at how far the reader has got, and wraps around if that helps. Returns whether `length` bytes are free.
   * The head never catches up with the tail, because equal offsets mean that the ring is empty.
   */
  makeRoom(length: number): boolean {
    const tail = Atomics.load(this.#fields, TAIL);
    if (this.#head >= tail && this.#head + length >= this.#capacity && length < tail) {
      this.#fields[WRAP] = this.#head;
      this.#head = 0;
    }
    this.#freeTo = this.#head < tail ? tail : this.#capacity;
    return this.#head + length < this.#freeTo;
  }

  /** Shows the reader the record that has been written from the offset that `reserve` gave. */
  publish(end: number): void {
    this.#head = end;
    Atomics.store(this.#fields, HEAD, end);
  }

  /** Raises signals. Returns whether any of them was clear, so that the reader has to be woken. */
  raise(signals: number): boolean {
    if ((Atomics.load(this.#fields, SIGNALS) & signals) === signals) return false;
    return (Atomics.or(this.#fields, SIGNALS, signals) & signals) !== signals;
  }

  get acknowledged(): number {
    return Atomics.load(this.#fields, ACKNOWLEDGED);
  }

  /** Blocks until `acknowledged` may differ from the given value. */
  waitForAcknowledgement(last: number): void {
    Atomics.wait(this.#fields, ACKNOWLEDGED, last);
  }

  // The reader's side.

  /** Asks to be woken for these signals. The reader must `refresh` afterwards, or it could miss a record. */
  clear(signals: number): void {
    Atomics.and(this.#fields, SIGNALS, ~signals);
  }

  /** Makes the records written so far available to `openNext`. Returns whether there are new ones. */
  refresh(): boolean {
    this.#head = Atomics.load(this.#fields, HEAD);
    return this.#head !== this.#opened;
  }

  openNext(unpacker: Unpacker): boolean {
    const hasWrapped = this.#head < this.#opened;
    if (hasWrapped && this.#opened === this.#fields[WRAP]) this.#opened = 0;
    const start = this.#opened;
    const end = this.#head < start ? this.#fields[WRAP] : this.#head;
    if (this.#fields[TAIL] !== start) Atomics.store(this.#fields, TAIL, start);
    if (start === end) return false;
    unpacker.open(this.bytes, start, end);
    this.#opened = end;
    return true;
  }

  acknowledge(weight: number): void {
    Atomics.add(this.#fields, ACKNOWLEDGED, weight);
    Atomics.notify(this.#fields, ACKNOWLEDGED);
  }
}
