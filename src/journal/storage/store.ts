import {
  closeSync,
  constants,
  copyFileSync,
  existsSync,
  fchmodSync,
  fchownSync,
  fstatSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { Appender, syncFolder } from './appender.js';
import { Catalog } from './catalog.js';
import type { NewEntry, StoredEntry } from './entry.js';
import { HEADER_LIMIT, readHeader, VERSION, writeHeader } from './format.js';
import type { Lock } from './lock.js';
import { checkOwner, headerFor, type JournalOwner } from './owner.js';
import { EntryReader, loadEntries, scanEntries } from './reader.js';
import { type IntactRecord, type RecordRange, readAt, scanRecords } from './scan.js';

/** Without `O_APPEND`, because Windows cannot truncate a file that is opened for appending. */
const READ_WRITE = constants.O_RDWR | constants.O_CREAT;

/** Creates the file and its folder if they do not exist, and returns its real path. */
export function locateFile(path: string): string {
  if (!existsSync(dirname(path))) mkdirSync(dirname(path), { recursive: true });
  const fd = openSync(path, READ_WRITE);
  try {
    if (!fstatSync(fd).isFile()) throw new Error('it is not a regular file');
  } finally {
    closeSync(fd);
  }
  return realpathSync(path);
}

export interface StoreOptions {
  readonly owner: JournalOwner;
  /** Drops all entries. */
  readonly fresh: boolean;
  /** Moves to a new file, which a process that still has the old file open cannot write to. */
  readonly moveToCopy: boolean;
  /** Converts a record of format 1, from a file that was last written at `writtenAt`. Throws if it is unreadable. */
  upgrade(record: IntactRecord, writtenAt: number): NewEntry[];
  /** Called once if the file is damaged, with the first damaged position and the path of a copy of the file. */
  onDamage(at: number, copy: string): void;
}

/** A locked journal file, which is opened, repaired, appended to and compacted here. */
export class Store {
  /** When the file had last been written before it was opened. */
  readonly writtenAt: number;
  readonly #file: string;
  readonly #lock: Lock;
  readonly #header: Buffer;
  #fd: number;
  /** Where the first record starts. */
  #start = 0;
  #reader!: EntryReader;
  #appender!: Appender;
  #hasKeptCopy = false;

  /** Throws if the file cannot be used, and leaves it unchanged in that case. */
  constructor(file: string, lock: Lock, options: StoreOptions) {
    this.#file = file;
    this.#lock = lock;
    this.#header = writeHeader(headerFor(options.owner, file));
    if (this.#header.length > HEADER_LIMIT) throw new Error("the worker's name takes more than 64 KiB");
    this.#fd = openSync(file, READ_WRITE);
    const { size, mtimeMs } = fstatSync(this.#fd);
    this.writtenAt = mtimeMs;
    this.#use(new EntryReader(this.#fd, size), size);
    try {
      this.#open(options);
    } catch (error) {
      this.#closeFile();
      throw error;
    }
  }

  /** The reader is replaced when the file is compacted. */
  get reader(): EntryReader {
    return this.#reader;
  }

  get failed(): boolean {
    return this.#appender.failed;
  }

  get isMostlyDead(): boolean {
    const { deadBytes, liveBytes } = this.#reader.catalog;
    return deadBytes > liveBytes && !this.failed;
  }

  /** The entries are in the file when this returns. */
  append(entries: readonly NewEntry[]): void {
    this.#lock.keepAlive();
    for (const entry of entries) this.#appender.add(entry);
    this.#appender.flush();
  }

  /** Visits each entry that has not been replaced. */
  forEachLiveEntry(visit: (entry: StoredEntry) => void): void {
    const { catalog } = this.#reader;
    scanEntries(this.#range(VERSION), { onProgress: this.#keepLock }, (entry, at) => {
      if (catalog.isLive(entry, at)) visit(entry);
    });
  }

  /** Drops the replaced entries. */
  compact(): void {
    this.#rewrite((draft) => this.forEachLiveEntry((entry) => draft.add(entry)));
  }

  close(): void {
    try {
      this.#appender.sync();
    } finally {
      this.#closeFile();
    }
  }

  readonly #keepLock = (): void => this.#lock.keepAlive();

  #open(options: StoreOptions): void {
    const found = readHeader(readAt(this.#fd, 0, HEADER_LIMIT));
    const hasNewHeader = found !== undefined && checkOwner(found.header, options.owner, this.#file);
    if (!found || options.fresh) {
      if (options.moveToCopy) this.#rewrite(() => {});
      else this.#startEmpty();
      return;
    }

    this.#start = found.length;
    const listener = {
      onProgress: this.#keepLock,
      onDamage: (at: number) => this.#keepDamagedCopy(at, options),
    };
    if (found.version < VERSION) {
      this.#upgrade(scanRecords(this.#range(found.version), listener), options);
      return;
    }
    const { reader, end } = loadEntries(this.#range(VERSION), listener);
    const size = this.#appender.end;
    this.#use(reader, end);
    if (options.moveToCopy || hasNewHeader || this.#hasKeptCopy) this.compact();
    else if (end < size) ftruncateSync(this.#fd, end);
  }

  #use(reader: EntryReader, end: number): void {
    this.#reader = reader;
    this.#appender = new Appender(this.#fd, end, reader.catalog);
  }

  #range(version: number): RecordRange {
    return { fd: this.#fd, version, start: this.#start, end: this.#appender.end };
  }

  #startEmpty(): void {
    ftruncateSync(this.#fd, 0);
    this.#use(new EntryReader(this.#fd, 0), 0);
    this.#appender.write(this.#header);
    this.#start = this.#header.length;
    syncFolder(dirname(this.#file));
  }

  #upgrade(records: Iterable<IntactRecord>, options: StoreOptions): void {
    this.#rewrite((draft) => {
      for (const record of records) {
        let entries: NewEntry[] = [];
        try {
          entries = options.upgrade(record, this.writtenAt);
        } catch {
          this.#keepDamagedCopy(record.at, options);
        }
        for (const entry of entries) draft.add(entry);
      }
    });
  }

  #keepDamagedCopy(damagedAt: number, { onDamage }: StoreOptions): void {
    if (this.#hasKeptCopy) return;
    let copy = `${this.#file}.damaged`;
    for (let number = 2; existsSync(copy); number++) copy = `${this.#file}.damaged-${number}`;
    copyFileSync(this.#file, copy, constants.COPYFILE_EXCL);
    this.#hasKeptCopy = true;
    onDamage(damagedAt, copy);
  }

  /** The new file is complete and synced before it is renamed, so a crash leaves either the old file or the new one. */
  #rewrite(write: (draft: Appender) => void): void {
    const { draft } = this.#lock;
    let catalog = this.#reader.catalog;
    try {
      const draftCatalog = this.#writeDraft(write);
      this.#lock.confirm();
      this.#appender.sync();
      // Windows cannot replace a file that is open.
      this.#closeFile();
      try {
        renameSync(draft, this.#file);
        catalog = draftCatalog;
        this.#start = this.#header.length;
      } finally {
        this.#fd = openSync(this.#file, READ_WRITE);
        const { size } = fstatSync(this.#fd);
        this.#use(new EntryReader(this.#fd, size, catalog), size);
      }
    } finally {
      rmSync(draft, { force: true });
    }
    syncFolder(dirname(this.#file));
  }

  #writeDraft(write: (draft: Appender) => void): Catalog {
    const { mode, uid, gid } = fstatSync(this.#fd);
    const fd = openSync(this.#lock.draft, 'w', mode);
    const catalog = new Catalog();
    const draft = new Appender(fd, 0, catalog);
    try {
      try {
        fchmodSync(fd, mode);
        fchownSync(fd, uid, gid);
      } catch {
        // Not every user may change a file's owner, and not every file system has owners.
      }
      draft.write(this.#header);
      write(draft);
      draft.sync();
      return catalog;
    } finally {
      draft.stopTimer();
      closeSync(fd);
    }
  }

  #closeFile(): void {
    this.#appender.stopTimer();
    if (this.#fd !== -1) closeSync(this.#fd);
    this.#fd = -1;
  }
}
