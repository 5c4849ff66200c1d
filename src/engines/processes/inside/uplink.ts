import { writeSync } from 'node:fs';
import { Boxes } from '../../../wire/boxes.js';
import { FD, type FromChild, toFrame } from '../frames.js';

const LOCK = 0;
const ALERT = 1;
/** One write takes less than 2 GiB. */
const WRITE_BYTES = 2 ** 30;

/**
 * A child's way to its parent, which its main thread and its helper take in turns.
 *
 * Writes block. So a log arrives even if the very next instruction crashes, and a busy event loop holds nothing back.
 */
export class Uplink {
  readonly buffer: SharedArrayBuffer;
  readonly #flags: Int32Array;
  readonly #lines: Boxes[] = [];

  constructor(buffer = new SharedArrayBuffer(8)) {
    this.buffer = buffer;
    this.#flags = new Int32Array(buffer);
  }

  /** Throws, with nothing sent, if the frame cannot be encoded. */
  send(frame: FromChild): void {
    const parts = toFrame(frame);
    this.#inTurn(() => write(parts));
  }

  /** Adds the boxes of a `Lines` to those that `sendWrites` empties. */
  watchLines(buffer: SharedArrayBuffer): void {
    this.#lines.push(new Boxes(buffer));
  }

  /** Sends the newest write for each id. A box has one reader at a time, so this too takes a turn. */
  sendWrites(): void {
    if (this.#lines.length === 0) return;
    this.#inTurn(() => {
      const parts: Buffer[] = [];
      for (const boxes of this.#lines) {
        for (let box = 0; box < boxes.count; box++) {
          const newest = boxes.take(box);
          if (newest) parts.push(...toFrame({ type: 'write', ...newest }));
        }
      }
      write([Buffer.concat(parts)]);
    });
  }

  /** Says that a permit has an abort, to a main thread that may be in a synchronous loop. */
  alert(): void {
    Atomics.store(this.#flags, ALERT, 1);
  }

  /** Whether there has been an alert since the last call. */
  takeAlert(): boolean {
    return Atomics.load(this.#flags, ALERT) === 1 && Atomics.exchange(this.#flags, ALERT, 0) === 1;
  }

  #inTurn(action: () => void): void {
    while (Atomics.exchange(this.#flags, LOCK, 1) === 1) Atomics.wait(this.#flags, LOCK, 1);
    try {
      action();
    } finally {
      Atomics.store(this.#flags, LOCK, 0);
      Atomics.notify(this.#flags, LOCK);
    }
  }
}

function write(parts: readonly Buffer[]): void {
  try {
    for (const part of parts) {
      for (let at = 0; at < part.length; ) at += writeSync(FD.messages, part.subarray(at, at + WRITE_BYTES));
    }
  } catch {
    // The parent has gone, and the helper is about to end this process.
  }
}
