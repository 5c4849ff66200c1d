// A child appends each result to its state file before it claims the next task. The file outlives the child, and the
// parent can read it while the child is blocked. A file grows only after the bytes are in it, so it needs no lock.
import { ftruncateSync, readSync, writeSync } from 'node:fs';
import type { RecordLog } from '../../wire/channel-reader.js';
import { Bytes } from '../../wire/format.js';
import { RESULT_LOG_BYTES } from '../../wire/limits.js';
import { HEADER_BYTES, LENGTH_OFFSET, ROOM_BYTES } from '../../wire/record-format.js';
import type { Unpacker } from '../../wire/unpack.js';
import { STATE_BYTES } from './state-file.js';

/** The file may lie in /dev/shm, which is small in a container. */
const CAPACITY = RESULT_LOG_BYTES / 2;

/** A child wakes its parent for the log at most this often, in ms. The parent reads again after twice as long. */
export const WAKE_INTERVAL_MS = 10;

/** The child's end of the log. */
export class ResultLogWriter {
  readonly #descriptor: number;
  #length = 0;
  #hasFailed = false;

  constructor(descriptor: number) {
    this.#descriptor = descriptor;
  }

  get isFull(): boolean {
    return this.#length + ROOM_BYTES > CAPACITY;
  }

  /** Returns false if the record could not be written whole, for example because the disk is full. */
  append({ buffer }: Bytes, length: number): boolean {
    if (this.#hasFailed || this.#length + length > CAPACITY) return false;
    try {
      this.#hasFailed = writeSync(this.#descriptor, buffer, 0, length, STATE_BYTES + this.#length) < length;
    } catch {
      this.#hasFailed = true;
    }
    if (!this.#hasFailed) this.#length += length;
    return !this.#hasFailed;
  }

  /** Starts again, once the parent has emptied the file. */
  restart(): void {
    this.#length = 0;
    this.#hasFailed = false;
  }
}

/** The parent's end of the log. It keeps a copy of what it has read from the file. */
export class ResultLogReader implements RecordLog {
  /** Unset before the child starts, and after the file is closed. */
  descriptor: number | undefined;
  readonly #copy = new Bytes(Buffer.allocUnsafeSlow(CAPACITY).buffer);
  #length = 0;
  #opened = 0;

  /** Makes the records written so far available to `openNext`. */
  refresh(): void {
    if (this.descriptor === undefined) return;
    const length = this.#length;
    this.#length += readSync(
      this.descriptor,
      this.#copy.buffer,
      length,
      CAPACITY - length,
      STATE_BYTES + length,
    );
  }

  openNext(unpacker: Unpacker): boolean {
    const start = this.#opened;
    while (this.#opened + HEADER_BYTES <= this.#length) {
      const end = this.#opened + this.#copy.view.getInt32(this.#opened + LENGTH_OFFSET, true);
      if (end > this.#length) break;
      this.#opened = end;
    }
    unpacker.open(this.#copy, start, this.#opened);
    return this.#opened > start;
  }

  /** Empties the file. Every record must have been read, and the child must be waiting. */
  clear(): void {
    if (this.descriptor !== undefined && this.#length > 0) ftruncateSync(this.descriptor, STATE_BYTES);
    this.#length = this.#opened = 0;
  }
}
