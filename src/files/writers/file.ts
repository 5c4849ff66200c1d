import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  ftruncateSync,
  openSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { Writable } from 'node:stream';
import { lazy } from '../../base/lazy.js';
import { reasonOf } from '../../display/text/describe.js';

const net = lazy<typeof import('node:net')>('node:net');
const zlib = lazy<typeof import('node:zlib')>('node:zlib');

/** The first bytes of a file, and their checksum. */
export interface FileExtent {
  readonly bytes: number;
  readonly crc32: number;
}

export interface OutputFileOptions {
  /** What a new file holds while it has no results. */
  readonly whenEmpty?: Buffer | undefined;
  /** The part of the file that stays, for a run that can resume. */
  readonly kept?: FileExtent | undefined;
}

const REASONS: Record<string, string> = { ENOENT: 'its folder does not exist', EISDIR: 'it is a folder' };

export function writeError(path: string, cause: unknown): Error {
  const { code = '' } = cause as NodeJS.ErrnoException;
  return new Error(`Cannot write ${path}: ${REASONS[code] ?? reasonOf(cause)}`, { cause });
}

/** A stream whose writes are synchronous, so that they work in an exit hook. */
function syncStream(write: (chunk: Buffer) => void): Writable {
  return new Writable({
    write(chunk: Buffer, _encoding, done) {
      try {
        write(chunk);
      } catch (error) {
        return done(error as Error);
      }
      done();
    },
  });
}

/** Standard output, for results. When it is a file, Node's own stream takes a short write to a full disk for a whole one. */
export function standardOutput(): Writable {
  return fstatSync(1).isFile() ? syncStream((chunk) => writeFileSync(1, chunk)) : process.stdout;
}

/**
 * The file for the results. It is opened at once, so that a bad path fails before any work. Only the first write
 * empties it, so that a run that cannot start keeps the previous results.
 */
export class OutputFile {
  readonly descriptor: number;
  readonly stream: Writable;
  /** With `kept`, all that has been written. It is `undefined` after a write has failed. */
  extent: FileExtent | undefined;
  readonly #path: string;
  readonly #isNew: boolean;
  readonly #isPipe: boolean;
  #begun = false;

  constructor(path: string, { whenEmpty, kept }: OutputFileOptions) {
    this.extent = kept;
    this.#path = path;
    this.#isNew = !existsSync(path);
    try {
      this.descriptor = openSync(
        path,
        constants.O_WRONLY | constants.O_CREAT | (kept ? constants.O_APPEND : 0),
      );
      if (this.#isNew && whenEmpty) writeSync(this.descriptor, whenEmpty, 0, whenEmpty.length, 0);
    } catch (error) {
      throw writeError(path, error);
    }
    this.#isPipe = fstatSync(this.descriptor).isFIFO();
    // A synchronous write to a full pipe would block this thread, and no signal could be handled.
    this.stream = this.#isPipe
      ? new (net().Socket)({ fd: this.descriptor, readable: false })
      : syncStream((chunk) => this.#write(chunk));
    // A run that was killed may have left half a line or half a gzip member.
    if (kept?.bytes) this.#begin();
  }

  /** If nothing was written, the file is emptied only if the batch `ran`. Otherwise it is left as it was. */
  close(ran: boolean): void {
    if (ran) this.#begin();
    if (this.#isPipe) this.stream.destroy();
    else closeSync(this.descriptor);
    if (this.#isNew && !this.#begun) rmSync(this.#path, { force: true });
  }

  #write(chunk: Buffer): void {
    this.#begin();
    const before = this.extent;
    this.extent = undefined;
    writeFileSync(this.descriptor, chunk);
    if (before)
      this.extent = { bytes: before.bytes + chunk.length, crc32: zlib().crc32(chunk, before.crc32) };
  }

  #begin(): void {
    if (!this.#begun && !this.#isPipe && fstatSync(this.descriptor).isFile())
      ftruncateSync(this.descriptor, this.extent?.bytes);
    this.#begun = true;
  }
}
