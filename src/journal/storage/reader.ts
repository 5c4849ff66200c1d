import { Catalog, type Extent } from './catalog.js';
import { StoredEntry } from './entry.js';
import { type RecordRange, readAt, type ScanListener, scanRecords } from './scan.js';

/** This much of a file is read at once, so that a shuffled input does not cost a system call for each item. */
const CACHE_BYTES = 128 * 1024 * 1024;

/** Calls `visit` with each intact entry and its position. Returns where the last intact record ends. */
export function scanEntries(
  range: RecordRange,
  listener: ScanListener,
  visit: (entry: StoredEntry, at: number) => void,
): number {
  let end = range.start;
  for (const { payload, at } of scanRecords(range, listener)) {
    for (let offset = 0; offset < payload.length; ) {
      const entry = new StoredEntry(payload, offset);
      if (!entry.fits) {
        listener.onDamage?.(at + offset);
        break;
      }
      visit(entry, at + offset);
      offset += entry.size;
    }
    end = at + payload.length;
  }
  return end;
}

/** Finds and reads the entries of an open file. */
export class EntryReader {
  readonly catalog: Catalog;
  readonly #fd: number;
  /** The file's size when it was opened. A run only looks up the entries of earlier runs. */
  readonly #size: number;
  #cache: Buffer | undefined;

  constructor(fd: number, size: number, catalog = new Catalog(), head?: Buffer) {
    this.#cache = head;
    this.#fd = fd;
    this.#size = size;
    this.catalog = catalog;
  }

  read({ at, size }: Extent): StoredEntry {
    this.#cache ??= readAt(this.#fd, 0, Math.min(this.#size, CACHE_BYTES));
    return at + size <= this.#cache.length
      ? new StoredEntry(this.#cache, at)
      : new StoredEntry(readAt(this.#fd, at, size));
  }
}

/** Catalogs the entries of a file. `end` is where its last intact record ends. */
export function loadEntries(
  range: RecordRange,
  listener: ScanListener,
): { reader: EntryReader; end: number } {
  const catalog = new Catalog();
  const head = readAt(range.fd, 0, Math.min(range.end, CACHE_BYTES));
  const end = scanEntries({ ...range, head }, listener, (entry, at) => catalog.add(entry, at));
  return { reader: new EntryReader(range.fd, end, catalog, head.subarray(0, end)), end };
}
