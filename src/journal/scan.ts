import { readSync } from 'node:fs';
import { FRAME_BYTES, type Frame, matchesFrame, readFrame } from './format.js';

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

/**
 * Checks each record from `position` on, and returns where the last whole one ends.
 *
 * A crash can cut the last record short, and a power cut can leave it wrong or leave zeros in its place.
 * Anything else that is wrong is damage, and throws.
 */
export function scanRecords(
  fd: number,
  position: number,
  size: number,
  visit: (frame: Frame, payloadAt: number) => void,
): number {
  let block: Buffer = Buffer.alloc(0);
  let blockAt = 0;
  const read = (at: number, length: number): Buffer => {
    if (at + length > blockAt + block.length) {
      block = readAt(fd, at, Math.max(length, BLOCK_BYTES));
      blockAt = at;
    }
    return block.subarray(at - blockAt, at - blockAt + length);
  };

  let end = position;
  while (end + FRAME_BYTES <= size) {
    const frame = readFrame(read(end, FRAME_BYTES));
    const next = end + FRAME_BYTES + (frame?.length ?? 0);
    if (next > size) break;
    if (!frame || !matchesFrame(read(end + FRAME_BYTES, frame.length), frame)) {
      if (isZeroFrom(fd, next, size)) break;
      throw new Error(`it is damaged at byte ${end}`);
    }
    visit(frame, end + FRAME_BYTES);
    end = next;
  }
  return end;
}
