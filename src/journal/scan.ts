import { readSync } from 'node:fs';
import { frameBytes, matchesFrame, readFrame } from './format.js';

const BLOCK_BYTES = 1024 * 1024;

/** Up to `length` bytes from `position`; fewer at the end of the file. */
export function readAt(fd: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  let filled = 0;
  for (let read = 1; read > 0 && filled < length; filled += read) {
    read = readSync(fd, bytes, filled, length - filled, position + filled);
  }
  return bytes.subarray(0, filled);
}

function isZeroFrom(fd: number, position: number, size: number): boolean {
  for (let at = position; at < size; at += BLOCK_BYTES) {
    if (readAt(fd, at, BLOCK_BYTES).some(Boolean)) return false;
  }
  return true;
}

/** A record whose checksums hold. */
export interface StoredRecord {
  readonly frame: Buffer;
  readonly payload: Buffer;
  /** Where the payload starts in the file. */
  readonly at: number;
}

/**
 * The whole records between `position` and `size`.
 *
 * A crash can cut the last record short, and a power cut can leave it wrong or leave zeros in its place.
 * Anything else that is wrong is damage, and throws.
 */
export function* scanRecords(
  fd: number,
  version: number,
  position: number,
  size: number,
): Generator<StoredRecord> {
  let block: Buffer = Buffer.alloc(0);
  let blockAt = 0;
  const read = (at: number, length: number): Buffer => {
    if (at + length > blockAt + block.length) {
      block = readAt(fd, at, Math.max(length, BLOCK_BYTES));
      blockAt = at;
    }
    return block.subarray(at - blockAt, at - blockAt + length);
  };

  for (let start = position; start + frameBytes(version) <= size; ) {
    const frame = read(start, frameBytes(version));
    const length = readFrame(frame);
    const at = start + frame.length;
    const next = at + (length ?? 0);
    if (next > size) return;
    const payload = read(at, length ?? 0);
    if (length === undefined || !matchesFrame(payload, frame)) {
      if (isZeroFrom(fd, next, size)) return;
      throw new Error(`it is damaged at byte ${start}`);
    }
    yield { frame, payload, at };
    start = next;
  }
}
