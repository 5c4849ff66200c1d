import { createReadStream, type Stats, statSync } from 'node:fs';
import { pipeline, type Readable } from 'node:stream';
import { reasonOf } from '../display/text/describe.js';
import { type InputLabel, inputError } from './errors.js';
import { WINDOW_SIZE } from './lines.js';

/** With a stream's default of 64 kB, the reads cost as much as cutting the text. */
const CHUNK_SIZE = 256 * 1024;

/** Where bytes come from. */
export interface ByteSource {
  /** Known only for a regular file. */
  readonly size: number | undefined;
  open(): Readable;
}

export interface ByteChunk {
  readonly bytes: Buffer;
  /** How many bytes of the source have been used so far. For gzip, these are compressed bytes. */
  readonly position: number;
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
  return {
    size: stats.isFile() ? stats.size : undefined,
    open: () => createReadStream(path, { highWaterMark: CHUNK_SIZE }),
  };
}

export const isGzip = (head: Buffer): boolean => head[0] === 0x1f && head[1] === 0x8b;

/** Reads a source to its end, and unpacks it if its first bytes show gzip. */
export async function* readChunks(source: ByteSource): AsyncIterable<ByteChunk> {
  const stream = source.open();
  try {
    const rest: AsyncIterableIterator<Buffer> = stream[Symbol.asyncIterator]();
    let head: Buffer | undefined = (await rest.next()).value;
    if (!head) return;
    // A pipe may deliver the two bytes that mark gzip separately.
    if (head.length === 1 && head[0] === 0x1f)
      head = Buffer.concat([head, (await rest.next()).value ?? Buffer.of()]);
    const chunks = prepend(head, rest);
    if (isGzip(head)) return yield* gunzip(chunks);
    let position = 0;
    for await (const bytes of chunks) {
      // Smaller chunks give each block of lines its own position.
      for (let at = 0; at < bytes.length; at += WINDOW_SIZE) {
        const window = bytes.subarray(at, at + WINDOW_SIZE);
        position += window.length;
        yield { bytes: window, position };
      }
    }
  } finally {
    stream.destroy();
  }
}

async function* prepend(head: Buffer, rest: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  yield head;
  yield* rest;
}

async function* gunzip(compressed: AsyncIterable<Buffer>): AsyncIterable<ByteChunk> {
  const { createGunzip } = await import('node:zlib');
  const unpacker = createGunzip({ chunkSize: CHUNK_SIZE });
  // An error destroys `unpacker`, so the loop below throws it.
  pipeline(compressed, unpacker, () => {});
  try {
    for await (const bytes of unpacker) yield { bytes, position: unpacker.bytesWritten };
  } catch (cause) {
    if (!(cause as NodeJS.ErrnoException).code?.startsWith('Z_')) throw cause;
    throw new Error(`its gzip data is damaged or incomplete (${reasonOf(cause)})`, { cause });
  }
}
