import { readSync, writeSync } from 'node:fs';
import { SharedTexts } from '../../../wire/texts.js';
import { FD, type FromChild, toFrame } from '../frames.js';

const LOCK = 0;
const ALERT = 1;
/** One write takes less than 2 GiB. */
const WRITE_BYTES = 2 ** 30;
/** How the systems report a socket whose other end has closed. */
const CLOSED_CODES = ['EPIPE', 'ECONNRESET', 'ENOTCONN', 'EOF'];

/**
 * A child's socket to its parent, which the child's main thread and its helper thread share under a lock.
 *
 * Writes block. So a log arrives even if the very next instruction crashes, and a busy event loop delays nothing.
 */
export class ParentSocket {
  readonly buffer: SharedArrayBuffer;
  readonly #flags: Int32Array;
  readonly #lines: SharedTexts[] = [];

  constructor(buffer = new SharedArrayBuffer(8)) {
    this.buffer = buffer;
    this.#flags = new Int32Array(buffer);
  }

  /** Throws, with nothing sent, if the frame cannot be encoded. */
  send(frame: FromChild): void {
    this.write(toFrame(frame));
  }

  write(parts: readonly Buffer[]): void {
    this.#withLock(() => writeAll(parts));
  }

  /** Blocks until the parent answers a `catchUp`, or has gone. */
  waitForAnswer(): void {
    unlessParentIsGone(() => readSync(FD.messages, Buffer.alloc(1)));
  }

  /** Adds the shared texts of a `Lines` to those that `sendWrites` reads. */
  watchLines(buffer: SharedArrayBuffer): void {
    this.#lines.push(new SharedTexts(buffer));
  }

  /** Sends the newest write for each id. A box may have only one reader at a time, so the lock covers the reading too. */
  sendWrites(): void {
    if (this.#lines.length === 0) return;
    this.#withLock(() => {
      const parts: Buffer[] = [];
      for (const texts of this.#lines) {
        for (let box = 0; box < texts.count; box++) {
          const newest = texts.take(box);
          if (newest) parts.push(...toFrame({ type: 'write', ...newest }));
        }
      }
      writeAll([Buffer.concat(parts)]);
    });
  }

  /** Tells the child's main thread, which may be in a synchronous loop, that a permit may have an abort. */
  alert(): void {
    Atomics.store(this.#flags, ALERT, 1);
  }

  /** Whether there has been an alert since the last call. */
  takeAlert(): boolean {
    return Atomics.load(this.#flags, ALERT) === 1 && Atomics.exchange(this.#flags, ALERT, 0) === 1;
  }

  #withLock(action: () => void): void {
    while (Atomics.exchange(this.#flags, LOCK, 1) === 1) Atomics.wait(this.#flags, LOCK, 1);
    try {
      action();
    } finally {
      Atomics.store(this.#flags, LOCK, 0);
      Atomics.notify(this.#flags, LOCK);
    }
  }
}

function writeAll(parts: readonly Buffer[]): void {
  unlessParentIsGone(() => {
    for (const part of parts) {
      for (let at = 0; at < part.length; ) at += writeSync(FD.messages, part.subarray(at, at + WRITE_BYTES));
    }
  });
}

/** Once the parent has gone, the helper is about to end this process. Any other error means that something was lost. */
function unlessParentIsGone(action: () => void): void {
  try {
    action();
  } catch (error) {
    if (!CLOSED_CODES.includes(Object(error).code)) throw error;
  }
}
