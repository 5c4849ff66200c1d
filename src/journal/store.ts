import {
  closeSync,
  constants,
  fchmodSync,
  fchownSync,
  fstatSync,
  ftruncateSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { dirname, isAbsolute, relative } from 'node:path';
import { Catalog, type Extent } from './catalog.js';
import { Entry, Kind } from './entry.js';
import { HEADER_LIMIT, type Header, readHeader, VERSION, writeHeader } from './format.js';
import type { Lock } from './lock.js';
import { readAt, type StoredRecord, scanRecords } from './scan.js';
import { syncFolder, Writer } from './writer.js';

/** Not for appending, as Windows cannot truncate a file that is opened so. */
const READ_WRITE = constants.O_RDWR | constants.O_CREAT;
/** This much of a file is read at once, so that a shuffled list does not cost a system call for each item. */
const CACHE_BYTES = 128 * 1024 * 1024;

const describe = ({ worker, name }: Header): string => (name === 'default' ? worker : `${worker} (${name})`);

/** Creates the file if need be, and gives its real path. */
export function locateFile(path: string): string {
  const fd = openSync(path, READ_WRITE);
  try {
    if (!fstatSync(fd).isFile()) throw new Error('it is not a regular file');
  } finally {
    closeSync(fd);
  }
  return realpathSync(path);
}

interface Opening {
  readonly owner: Header;
  /** Drops all entries. */
  readonly fresh: boolean;
  /** Moves to a new file, out of the reach of a process that still has this one open. */
  readonly renew: boolean;
  /** Gives the entries for the records of a version 1 file, which was last written at that time. */
  upgrade(records: Iterable<StoredRecord>, writtenAt: number): Iterable<Entry>;
}

/** The entries of a locked file. */
export class Store {
  catalog = new Catalog();
  /** The paths of the `sharedOutput` entries that the file held when it was opened. */
  readonly sharedOutputs = new Set<string>();
  readonly #file: string;
  readonly #lock: Lock;
  readonly #header: Buffer;
  #fd: number;
  #writer: Writer;
  /** Where the first record starts. */
  #start = 0;
  #cache: Buffer | undefined;

  /** A file that it refuses is left as it was. */
  constructor(file: string, lock: Lock, opening: Opening) {
    const { worker, name } = opening.owner;
    const owner = {
      worker,
      name,
      relative: isAbsolute(worker) ? relative(dirname(file), worker) : undefined,
    };
    this.#file = file;
    this.#lock = lock;
    this.#header = writeHeader(owner);
    if (this.#header.length > HEADER_LIMIT) throw new Error("the worker's name takes more than 64 KiB");
    this.#fd = openSync(file, READ_WRITE);
    this.#writer = new Writer(this.#fd, fstatSync(this.#fd).size);
    try {
      this.#open({ ...opening, owner });
    } catch (error) {
      this.#shut();
      throw error;
    }
  }

  get mostlyDead(): boolean {
    return this.catalog.dead > this.catalog.live && !this.#writer.failed;
  }

  read({ at, size }: Extent): Entry {
    this.#cache ??= readAt(this.#fd, 0, Math.min(this.#writer.end, CACHE_BYTES));
    return at + size <= this.#cache.length
      ? new Entry(this.#cache, at)
      : new Entry(readAt(this.#fd, at, size));
  }

  append(entries: readonly Entry[]): void {
    this.#lock.keep();
    this.#writer.append(entries, (entry, at) => this.catalog.add(entry, at));
  }

  /** Drops the dead entries. */
  compact(): void {
    this.#rewrite(this.#liveEntries());
  }

  close(): void {
    try {
      this.#writer.sync();
    } finally {
      this.#shut();
    }
  }

  #open({ owner, fresh, renew, upgrade }: Opening): void {
    const found = readHeader(readAt(this.#fd, 0, HEADER_LIMIT));
    if (found) {
      const { header } = found;
      const samePlace = header.worker === owner.worker || (header.relative ?? '') === owner.relative;
      if (!samePlace || header.name !== owner.name) {
        throw new Error(`it belongs to the worker ${describe(header)}, not ${describe(owner)}`);
      }
      this.#start = found.length;
    }

    if (!found || fresh) {
      if (renew) this.#rewrite([]);
      else this.#begin();
    } else if (found.version < VERSION) {
      this.#rewrite(upgrade(this.#records(found.version), fstatSync(this.#fd).mtimeMs));
    } else {
      const end = this.#load();
      if (renew) this.compact();
      else if (end < this.#writer.end) this.#truncate(end);
    }
  }

  #begin(): void {
    this.#truncate(0);
    this.#writer.write(this.#header);
    this.#start = this.#header.length;
    syncFolder(dirname(this.#file));
  }

  #truncate(end: number): void {
    ftruncateSync(this.#fd, end);
    this.#writer.end = end;
  }

  /** Fills the catalog, and returns where the last whole record ends. */
  #load(): number {
    let end = this.#start;
    for (const { payload, at } of this.#records(VERSION)) {
      for (let offset = 0; offset < payload.length; ) {
        const entry = new Entry(payload, offset);
        if (!entry.fits) throw new Error(`it is damaged at byte ${at + offset}`);
        if (entry.kind === Kind.sharedOutput) this.sharedOutputs.add(entry.read() as string);
        this.catalog.add(entry, at + offset);
        offset += entry.size;
      }
      end = at + payload.length;
    }
    return end;
  }

  *#records(version: number): Generator<StoredRecord> {
    for (const record of scanRecords(this.#fd, version, this.#start, this.#writer.end)) {
      this.#lock.keep();
      yield record;
    }
  }

  *#liveEntries(): Generator<Entry> {
    for (const { payload, at } of this.#records(VERSION)) {
      for (let offset = 0; offset < payload.length; ) {
        const entry = new Entry(payload, offset);
        if (this.catalog.isLive(entry, at + offset)) yield entry;
        offset += entry.size;
      }
    }
  }

  /** The new file is whole and on the disk before it takes the name, so a crash leaves either it or the old one. */
  #rewrite(entries: Iterable<Entry>): void {
    const { draft } = this.#lock;
    const catalog = new Catalog();
    try {
      this.#writeDraft(entries, catalog);
      this.#lock.confirm();
      this.#writer.sync();
      // Windows cannot replace a file that is open.
      this.#shut();
      try {
        renameSync(draft, this.#file);
      } finally {
        this.#fd = openSync(this.#file, READ_WRITE);
        this.#writer = new Writer(this.#fd, fstatSync(this.#fd).size);
      }
    } finally {
      rmSync(draft, { force: true });
    }
    syncFolder(dirname(this.#file));
    this.catalog = catalog;
    this.#start = this.#header.length;
  }

  #writeDraft(entries: Iterable<Entry>, catalog: Catalog): void {
    const { mode, uid, gid } = fstatSync(this.#fd);
    const fd = openSync(this.#lock.draft, 'w', mode);
    const writer = new Writer(fd, 0);
    try {
      try {
        fchmodSync(fd, mode);
        fchownSync(fd, uid, gid);
      } catch {
        // Not every user may give a file away, and not every file system has owners.
      }
      writer.write(this.#header);
      writer.append(entries, (entry, at) => catalog.add(entry, at));
      writer.sync();
    } finally {
      writer.stop();
      closeSync(fd);
    }
  }

  #shut(): void {
    this.#writer.stop();
    this.#cache = undefined;
    if (this.#fd !== -1) closeSync(this.#fd);
    this.#fd = -1;
  }
}
