import { closeSync, fdatasync, fdatasyncSync, fsyncSync, openSync, writeSync } from 'node:fs';
import type { Catalog } from './catalog.js';
import { maxEntrySize, type NewEntry, StoredEntry, writeEntry } from './entry.js';
import { frameBytes, VERSION, writeFrame } from './format.js';

/** Entries share a record up to this many bytes. A larger entry gets a record of its own. */
const RECORD_BYTES = 256 * 1024;
const FRAME_BYTES = frameBytes(VERSION);
/** A write is synced within about this many ms. */
const SYNC_MS = 1000;

/** Node's permission model forbids syncing. The system then writes the file out in its own time. */
const isForbidden = (error: unknown): boolean =>
  (error as NodeJS.ErrnoException).code === 'ERR_ACCESS_DENIED';

/** Makes a new name in a folder survive a power cut. */
export function syncFolder(folder: string): void {
  let fd: number | undefined;
  try {
    fd = openSync(folder, 'r');
    fsyncSync(fd);
  } catch {
    // Windows and some network file systems cannot sync a folder, and do not need to.
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Appends entries to an open file and to its catalog, and syncs the file in the background. */
export class Appender {
  readonly #fd: number;
  readonly #catalog: Catalog;
  #end: number;
  /** The record that is being filled, and how many of its bytes are used. */
  #record = Buffer.allocUnsafe(RECORD_BYTES);
  #used = FRAME_BYTES;
  #writeFailure: unknown;
  #timer: NodeJS.Timeout | undefined;
  #syncedAt = Date.now();
  #runningSyncs = 0;
  #unsynced = false;

  constructor(fd: number, end: number, catalog: Catalog) {
    this.#fd = fd;
    this.#end = end;
    this.#catalog = catalog;
  }

  /** The size of the file. */
  get end(): number {
    return this.#end;
  }

  get failed(): boolean {
    return this.#writeFailure !== undefined;
  }

  /** Adds an entry. It is certain to be in the file only after `flush`. */
  add(entry: NewEntry | StoredEntry): void {
    const isStored = entry instanceof StoredEntry;
    const room = isStored ? entry.size : maxEntrySize(entry);
    if (this.#used + room > RECORD_BYTES) {
      this.flush();
      if (FRAME_BYTES + room > RECORD_BYTES) this.#record = Buffer.allocUnsafe(FRAME_BYTES + room);
    }
    const start = this.#used;
    if (isStored) entry.copyTo(this.#record, start);
    this.#used += isStored ? room : writeEntry(this.#record, start, entry);
    this.#catalog.add(new StoredEntry(this.#record, start), this.#end + start);
  }

  flush(): void {
    if (this.#used === FRAME_BYTES) return;
    const record = this.#record.subarray(0, this.#used);
    this.#used = FRAME_BYTES;
    if (this.#record.length > RECORD_BYTES) this.#record = Buffer.allocUnsafe(RECORD_BYTES);
    writeFrame(record);
    this.write(record);
  }

  write(bytes: Buffer): void {
    // Stop after a failed write: another record would turn a torn last record into damage mid-file.
    if (this.failed) throw this.#writeFailure;
    try {
      for (let at = 0; at < bytes.length; ) {
        at += writeSync(this.#fd, bytes, at, Math.min(bytes.length - at, 2 ** 30), this.#end + at);
      }
    } catch (error) {
      this.#writeFailure = error;
      throw error;
    }
    this.#end += bytes.length;
    this.#unsynced = true;
    // Check the clock too, because work on this thread can keep the timer from firing.
    const isOverdue = Math.abs(Date.now() - this.#syncedAt) > SYNC_MS * (this.#runningSyncs + 1) ** 2;
    if (isOverdue) this.#syncInBackground();
    else this.#timer ??= setTimeout(() => this.#syncInBackground(), SYNC_MS).unref();
  }

  /** Blocks until all entries are on the disk. */
  sync(): void {
    this.flush();
    this.stopTimer();
    if (this.failed) throw this.#writeFailure;
    try {
      if (this.#unsynced || this.#runningSyncs > 0) fdatasyncSync(this.#fd);
    } catch (error) {
      if (!isForbidden(error)) throw error;
    }
    this.#unsynced = false;
  }

  stopTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #syncInBackground(): void {
    this.stopTimer();
    this.#syncedAt = Date.now();
    this.#unsynced = false;
    this.#runningSyncs++;
    fdatasync(this.#fd, (error) => {
      this.#runningSyncs--;
      if (error && !isForbidden(error)) this.#writeFailure ??= error;
    });
  }
}
