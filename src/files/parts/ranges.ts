import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { LineEnds } from '../line-ends.js';
import { type FileVersion, isSameVersion } from '../part-bytes.js';

/** A range is read this many bytes at a time. */
export const WINDOW_SIZE = 64 * 1024;

/** A version of a file whose encoding is known. */
export interface TextFile extends FileVersion {
  readonly encoding: string;
}

/**
 * Reads the bytes from `start` to `end`, and throws if the file has changed. The file is opened for each read, so that
 * an iterator that the user abandons leaks no descriptor.
 */
export function readRange(file: FileVersion, start: number, end: number): Buffer {
  const bytes = Buffer.allocUnsafe(end - start);
  const descriptor = openSync(file.path, 'r');
  try {
    let length = 0;
    for (let count = 1; count > 0 && length < bytes.length; length += count) {
      count = readSync(descriptor, bytes, length, bytes.length - length, start + length);
    }
    // Checking after the read also catches a change during the read.
    if (length === bytes.length && isSameVersion(file, fstatSync(descriptor))) return bytes;
    throw new Error('it has changed since it was split; call splitFile again');
  } finally {
    closeSync(descriptor);
  }
}

/** Reads the bytes from `start` to `end` in chunks. */
export function* readRangeInChunks(file: FileVersion, start: number, end: number): Iterable<Buffer> {
  for (let at = start; at < end; at += WINDOW_SIZE)
    yield readRange(file, at, Math.min(end, at + WINDOW_SIZE));
}

/** Yields the offset just past each line end from `from` up to `to`. */
export function* lineStarts(file: TextFile, from: number, to = file.fileSize): Generator<number, undefined> {
  const ends = new LineEnds(file.encoding);
  for (let start = from - (from % ends.unitSize); start < to; ) {
    const length = Math.min(WINDOW_SIZE, to - start);
    // One more code unit shows whether a CR at the end of the chunk is followed by LF.
    const bytes = readRange(file, start, Math.min(file.fileSize, start + length + ends.unitSize));
    let next = 0;
    for (let at = ends.first(bytes); at !== -1 && at < length; at = ends.first(bytes, next)) {
      next = ends.after(bytes, at);
      yield start + next;
    }
    start += Math.max(length, next);
  }
}

/** When many parts of a file fail, each count resumes from the previous one instead of from the start of the file. */
let lastCount: { version: string; position: number; lines: number } | undefined;

/** The number of lines that end before `position`. This reads the file, so only errors ask for it. */
export function countLinesBefore(file: TextFile, position: number): number {
  const version = JSON.stringify([file.path, file.fileSize, file.modifiedMs, file.encoding]);
  const known = lastCount?.version === version && lastCount.position <= position ? lastCount : undefined;
  const count = { version, position: 0, lines: 0, ...known };
  for (const start of lineStarts(file, count.position, position)) {
    count.position = start;
    count.lines++;
  }
  lastCount = count;
  return count.lines;
}
