import { createReadStream, fstatSync, type Stats, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { type InputLabel, inputError } from './errors.js';
import { gunzip } from './gzip.js';
import { CHUNK_SIZE, readRegularFile } from './regular-file.js';

/** Where bytes come from. */
export interface ByteSource {
  /** Known only for a regular file. */
  readonly size: number | undefined;
  /** Only a regular file is opened with a `start`. */
  open(start?: number): Readable;
}

export interface ByteChunk {
  readonly bytes: Buffer;
  /** How many bytes of the source have been used so far. For gzip, these are compressed bytes. */
  readonly position: number;
  readonly isUnpacked?: boolean;
}

/** Throws the error for the user if there is no such file, or if it is a folder. */
export function statInput(path: string, label: InputLabel): Stats {
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) throw new Error('it is a folder');
    return stats;
  } catch (error) {
    throw inputError(label, error);
  }
}

export function fileSource(path: string, label: InputLabel): ByteSource {
  const stats = statInput(path, label);
  if (stats.isFile()) return { size: stats.size, open: (start) => readRegularFile(path, stats, start) };
  return { size: undefined, open: () => createReadStream(path, { highWaterMark: CHUNK_SIZE }) };
}

/** It has no size even if it is a file, because it can be read only once, and may start in the middle. */
export const STANDARD_INPUT: ByteSource = {
  size: undefined,
  open() {
    const stats = fstatSync(0);
    return stats.isFile() ? readRegularFile(0, stats) : process.stdin;
  },
};

export const isGzip = (head: Buffer): boolean => head[0] === 0x1f && head[1] === 0x8b;

/** Reads a source to its end, and unpacks it if its first bytes show gzip. */
export async function* readChunks(source: ByteSource, start?: number): AsyncIterable<ByteChunk> {
  const stream = source.open(start);
  try {
    const rest: AsyncIterableIterator<Buffer> = stream[Symbol.asyncIterator]();
    let head: Buffer | undefined = (await rest.next()).value;
    if (!head) return;
    // A pipe may deliver the two bytes that mark gzip separately.
    if (head.length === 1 && head[0] === 0x1f)
      head = Buffer.concat([head, (await rest.next()).value ?? Buffer.of()]);
    const chunks = prepend(head, rest);
    if (!start && isGzip(head)) return yield* gunzip(chunks);
    let position = start ?? 0;
    for await (const bytes of chunks) {
      position += bytes.length;
      yield { bytes, position };
    }
  } finally {
    stream.destroy();
  }
}

async function* prepend(head: Buffer, rest: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  yield head;
  yield* rest;
}
