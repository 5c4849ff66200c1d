import type { Gunzip } from 'node:zlib';
import { reasonOf } from '../display/text/describe.js';

const OUTPUT_SIZE = 256 * 1024;

const isControl = (byte: number): boolean => byte < 32 && byte !== 9 && byte !== 10 && byte !== 13;

/**
 * Splits each chunk before any text at its end. zlib drops all the output of a write in which it fails, so text that
 * follows the last member must come in a write of its own. A member ends in the top byte of its size, which is seldom text.
 */
async function* splitOffText(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer, undefined> {
  for await (const chunk of chunks) {
    const textStart = chunk.findLastIndex(isControl) + 1;
    if (textStart > 0) yield chunk.subarray(0, textStart);
    if (textStart < chunk.length) yield chunk.subarray(textStart);
  }
}

/** Unpacks gzip. Its members may have zeros between them, as on a tape or in a preallocated file. */
export async function* gunzip(
  compressed: AsyncIterable<Buffer>,
): AsyncIterable<{ bytes: Buffer; position: number; isUnpacked: true }> {
  const { createGunzip } = await import('node:zlib');
  const input = splitOffText(compressed);
  /** The bytes taken from `input`, of which `piece` holds the last ones. */
  let taken = 0;
  let piece: Buffer | undefined = Buffer.of();

  async function takePiece(): Promise<void> {
    piece = (await input.next()).value;
    taken += piece?.length ?? 0;
  }

  /** Writes to `unpacker` until the input ends, or until it stops by itself at a zero after a member. */
  async function feed(unpacker: Gunzip, start: number): Promise<void> {
    while (piece) {
      await new Promise((resolve) => unpacker.write(piece, resolve));
      if (unpacker.destroyed || start + unpacker.bytesWritten < taken) return;
      await takePiece();
    }
    unpacker.end();
  }

  while (piece) {
    const zeros: number = piece.findIndex((byte) => byte !== 0);
    if (zeros === -1) {
      await takePiece();
      continue;
    }
    piece = piece.subarray(zeros);
    const start = taken - piece.length;
    const unpacker = createGunzip({ chunkSize: OUTPUT_SIZE });
    feed(unpacker, start).catch((error) => unpacker.destroy(error));
    for await (const bytes of outputOf(unpacker))
      yield { bytes, position: start + unpacker.bytesWritten, isUnpacked: true };
    piece &&= piece.subarray(piece.length - (taken - start - unpacker.bytesWritten));
  }
}

/** Yields all that was unpacked before an error, which a stream's own iterator would drop. */
async function* outputOf(unpacker: Gunzip): AsyncIterable<Buffer> {
  try {
    yield* unpacker;
  } catch (cause) {
    for (let bytes = unpacker.read(); bytes; bytes = unpacker.read()) yield bytes;
    if (!(cause as NodeJS.ErrnoException).code?.startsWith('Z_')) throw cause;
    const reason = reasonOf(cause);
    if (reason === 'incorrect header check')
      throw new Error('its gzip data is followed by something else, such as text', { cause });
    throw new Error(`its gzip data is damaged or incomplete (${reason})`, { cause });
  }
}
