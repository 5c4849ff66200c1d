import { closeSync, fstatSync, openSync, readSync, type Stats } from 'node:fs';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { LF } from './line-ends.js';

/** With a stream's default of 64 kB, the reads cost as much as cutting the text. */
export const CHUNK_SIZE = 256 * 1024;
/** This many bytes at the start of a file show whether it has been written again. */
const HEAD_SIZE = 1024;

const NO_BYTES: Buffer = Buffer.alloc(0);

/**
 * Reads up to `length` bytes, and returns them after those `before`. A read in the thread pool costs several times as
 * much while workers keep every core busy, and comes late.
 */
function readBytes(descriptor: number, length: number, position: number | null, before = NO_BYTES): Buffer {
  const buffer = Buffer.allocUnsafe(before.length + length);
  const start = before.copy(buffer);
  return buffer.subarray(0, start + readSync(descriptor, buffer, start, length, position));
}

/** Whether this process's output is redirected to the file, as by `-i FILE >> FILE`. */
function isOwnOutput({ dev, ino }: Stats): boolean {
  try {
    return [fstatSync(1), fstatSync(2)].some((output) => output.ino === ino && output.dev === dev);
  } catch {
    // A Windows program without a console has no output.
    return false;
  }
}

/** A chunk ends at a line end where it can, which saves its reader from joining it to the next. */
async function* chunksOf(descriptor: number, limit: number, start?: number): AsyncIterable<Buffer> {
  let { size } = fstatSync(descriptor);
  // Files in /proc and /sys change all the time, but they claim to be small.
  const head = size > CHUNK_SIZE ? readBytes(descriptor, HEAD_SIZE, 0) : undefined;
  let rest = NO_BYTES;
  for (let position = start ?? 0; position < limit; ) {
    const bytes = readBytes(
      descriptor,
      Math.min(CHUNK_SIZE, limit - position),
      start ? position : null,
      rest,
    );
    const length = bytes.length - rest.length;
    const sizeNow = fstatSync(descriptor).size;
    // A log that is rotated by copying and truncating may have grown back to its size since the last read.
    const isCut = sizeNow < size || (head && !head.equals(readBytes(descriptor, HEAD_SIZE, 0)));
    const hasReadAll = position >= size && length === 0;
    if (isCut && !hasReadAll) throw new Error('it was cut or rewritten while it was read; read a copy of it');
    if (length === 0) break;
    size = sizeNow;
    position += length;
    const end = (length === CHUNK_SIZE && bytes.lastIndexOf(LF) + 1) || bytes.length;
    rest = bytes.subarray(end);
    yield bytes.subarray(0, end);
    await nextTurn();
  }
  if (rest.length > 0) yield rest;
}

async function* chunksAt(path: string, limit: number, start?: number): AsyncIterable<Buffer> {
  const descriptor = openSync(path, 'r');
  try {
    yield* chunksOf(descriptor, limit, start);
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Reads a regular file, and fails if it loses bytes that have not been read. What is appended meanwhile is read too,
 * unless that would be our own output. `stats` are from before any output was written.
 */
export function readRegularFile(file: string | number, stats: Stats, start?: number): Readable {
  const limit = isOwnOutput(stats) ? stats.size : Infinity;
  return Readable.from(typeof file === 'number' ? chunksOf(file, limit) : chunksAt(file, limit, start), {
    highWaterMark: 1,
  });
}
