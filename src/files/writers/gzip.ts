import { promisify } from 'node:util';
import { lazy } from '../../base/lazy.js';
import type { StreamChunk } from '../../display/terminal/streams.js';
import type { Writer } from './writer.js';

const zlib = lazy<typeof import('node:zlib')>('node:zlib');

/** A member of this many bytes compresses nearly as well as one long stream. */
const MEMBER_BYTES = 2 ** 20;
/** Slow results make a shorter member after this many ms. */
const MAX_WAIT_MS = 1000;
/** Node has four threads for such work, and the input needs one of them. */
const MAX_COMPRESSING = 3;

/** An archive of nothing. A file of no bytes is not one. */
export const emptyArchive = (): Buffer => zlib().gzipSync('');

/**
 * Compresses on Node's thread pool, into a series of complete gzip members. Every reader of gzip joins those, and the
 * archive is valid after each write, so it survives a process that ends with no warning.
 */
export class GzipWriter {
  readonly #target: Writer;
  #pending: Uint8Array[] = [];
  #pendingBytes = 0;
  #timer: NodeJS.Timeout | undefined;
  /** The members that are being compressed, oldest first. */
  #members: { readonly bytes: Buffer; readonly written: Promise<unknown> }[] = [];
  #lastStep: Promise<unknown> = Promise.resolve();

  constructor(target: Writer) {
    this.#target = target;
  }

  /** Returns a promise while there is no room for more. */
  write(chunk: StreamChunk): Promise<void> | undefined {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
    this.#pending.push(bytes);
    this.#pendingBytes += bytes.length;
    if (this.#pendingBytes >= MEMBER_BYTES) this.#startMember();
    else this.#timer ??= setTimeout(() => this.#startMember(), MAX_WAIT_MS).unref();
    return this.#members.at(-MAX_COMPRESSING)?.written.then(() => {});
  }

  /** Calls `read` at the moment when the target has all the bytes so far, and no later ones. */
  whenWritten<Value>(read: () => Value): Promise<Value> {
    this.#startMember();
    const value = this.#lastStep.then(read);
    this.#lastStep = value;
    return value;
  }

  /** Compresses and writes the rest on this thread, for a process that is exiting. */
  flush(): void {
    const rest = Buffer.concat([...this.#members.map(({ bytes }) => bytes), this.#takePending()]);
    this.#members = [];
    if (rest.length > 0) this.#target.write(zlib().gzipSync(rest));
  }

  #takePending(): Buffer {
    const bytes = Buffer.concat(this.#pending);
    this.#pending = [];
    this.#pendingBytes = 0;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return bytes;
  }

  #startMember(): void {
    const bytes = this.#takePending();
    if (bytes.length === 0) return;
    const compressed = promisify(zlib().gzip)(bytes, { chunkSize: MEMBER_BYTES / 2 });
    const written = Promise.all([compressed, this.#lastStep]).then(([member]) => {
      this.#members.shift();
      return this.#target.write(member);
    });
    this.#members.push({ bytes, written });
    this.#lastStep = written;
  }
}
