import { readSync } from 'node:fs';
import { frameBytes, matchesFrame, readFrame } from './format.js';

const BLOCK_BYTES = 1024 * 1024;

/** Reads `length` bytes at `position`, or fewer at the end of the file. */
export function readAt(fd: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  let filled = 0;
  for (let read = 1; read > 0 && filled < length; filled += read) {
    read = readSync(fd, bytes, filled, length - filled, position + filled);
  }
  return bytes.subarray(0, filled);
}

/** The part of an open journal that holds its records. */
export interface RecordRange {
  readonly fd: number;
  readonly version: number;
  readonly start: number;
  readonly end: number;
  /** The first bytes of the file, if they have been read already. */
  readonly head?: Buffer;
}

export interface ScanListener {
  /** Called for each record, so that a long scan can keep its lock. */
  onProgress?(): void;
  /** Called with the position of each damaged record. */
  onDamage?(at: number): void;
}

/** A record whose checksums are right. */
export interface IntactRecord {
  readonly frame: Buffer;
  readonly payload: Buffer;
  /** Where the payload starts in the file. */
  readonly at: number;
}

/**
 * Yields the intact records of a file, and skips the damaged ones.
 *
 * A crash can cut the last record short, and a power cut can leave zeros in it or after it. That is expected, so it
 * is not reported as damage.
 */
export function* scanRecords(range: RecordRange, listener: ScanListener): Generator<IntactRecord> {
  const { fd, end } = range;
  const frameSize = frameBytes(range.version);
  let block: Buffer = range.head ?? Buffer.alloc(0);
  let blockAt = 0;

  /** Makes `block` hold these bytes, and returns their offset in it. */
  function load(at: number, length: number): number {
    if (at < blockAt || at + length > blockAt + block.length) {
      block = readAt(fd, at, Math.max(length, BLOCK_BYTES));
      blockAt = at;
    }
    return at - blockAt;
  }

  function read(at: number, length: number): Buffer {
    const offset = load(at, length);
    return block.subarray(offset, offset + length);
  }

  function isZeroFrom(position: number): boolean {
    for (let at = position; at < end; at += BLOCK_BYTES) {
      if (read(at, Math.min(BLOCK_BYTES, end - at)).some(Boolean)) return false;
    }
    return true;
  }

  /** A damaged frame does not say where the next record starts, so each later byte is tried. */
  function findFrame(from: number): number {
    for (let at = from; at + frameSize <= end; at++) {
      if (at % BLOCK_BYTES === 0) listener.onProgress?.();
      const offset = load(at, frameSize);
      const length = block.readUInt32LE(offset);
      if (length > 0 && at + frameSize + length <= end && readFrame(read(at, frameSize))) return at;
    }
    return end;
  }

  for (let start = range.start; start + frameSize <= end; ) {
    listener.onProgress?.();
    const frame = read(start, frameSize);
    const length = readFrame(frame);
    const at = start + frameSize;
    const next = at + (length ?? 0);
    if (next > end) return;
    const payload = read(at, length ?? 0);
    if (length !== undefined && matchesFrame(payload, frame)) yield { frame, payload, at };
    else if (isZeroFrom(next)) return;
    else listener.onDamage?.(start);
    start = length === undefined ? findFrame(start + 1) : next;
  }
}
