import { closeSync, fdatasync, fdatasyncSync, fsyncSync, openSync, writeSync } from 'node:fs';
import type { Entry } from './entry.js';
import { frameBytes, VERSION, writeRecord } from './format.js';

/** Entries share a record up to this many bytes. */
const RECORD_BYTES = 256 * 1024;
/** A write is synced within about this many ms. */
const SYNC_MS = 1000;

/** Makes a folder's list of names last through a power cut. */
export function syncFolder(folder: string): void {
  let fd: number | undefined;
  try {
    fd = openSync(folder, 'r');
    fsyncSync(fd);
  } catch {
    // Windows and some network file systems cannot, and need not.
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Adds to the end of an open file, and syncs it in the background. */
export class Writer {
  end: number;
  readonly #fd: number;
  #failure: unknown;
  #timer: NodeJS.Timeout | undefined;
  #syncedAt = Date.now();
  #syncs = 0;
  #unsynced = false;

  constructor(fd: number, end: number) {
    this.#fd = fd;
    this.end = end;
  }

  get failed(): boolean {
    return this.#failure !== undefined;
  }

  /** The entries are in the file when this returns. `placed` hears where each one starts. */
  append(entries: Iterable<Entry>, placed?: (entry: Entry, at: number) => void): void {
    let parts: Buffer[] = [];
    let length = 0;
    for (const entry of entries) {
      if (length > 0 && length + entry.size > RECORD_BYTES) {
        this.write(writeRecord(parts));
        [parts, length] = [[], 0];
      }
      placed?.(entry, this.end + frameBytes(VERSION) + length);
      parts.push(entry.bytes);
      length += entry.size;
    }
    if (length > 0) this.write(writeRecord(parts));
  }

  write(bytes: Buffer): void {
    // A record after one that was cut short would turn a torn end into damage.
    if (this.failed) throw this.#failure;
    try {
      for (let at = 0; at < bytes.length; ) {
        at += writeSync(this.#fd, bytes, at, Math.min(bytes.length - at, 2 ** 30), this.end + at);
      }
    } catch (error) {
      this.#failure = error;
      throw error;
    }
    this.end += bytes.length;
    this.#unsynced = true;
    // Work on this thread can keep the timer from firing.
    if (Math.abs(Date.now() - this.#syncedAt) > SYNC_MS * (this.#syncs + 1) ** 2) this.#syncSoon();
    else this.#timer ??= setTimeout(() => this.#syncSoon(), SYNC_MS).unref();
  }

  /** Waits until all is on the disk. Nothing goes on in the background after it. */
  sync(): void {
    this.stop();
    if (this.failed) throw this.#failure;
    if (this.#unsynced || this.#syncs > 0) fdatasyncSync(this.#fd);
    this.#unsynced = false;
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #syncSoon(): void {
    this.stop();
    this.#syncedAt = Date.now();
    this.#unsynced = false;
    this.#syncs++;
    fdatasync(this.#fd, (error) => {
      this.#syncs--;
      if (error) this.#failure ??= error;
    });
  }
}
