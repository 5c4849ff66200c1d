import { changedFilesKey, countsKey, ItemKey, sharedFileKey } from '../key.js';
import { ANY_INDEX, decodeResult, EntryKind, type StoredEntry } from './entry.js';

/** A row has eight words: four for its name, these two, and two for the entry's position in the file. */
const SEEN = 4;
const SIZE = 5;
const ROW_WORDS = 8;

/** Results that are valid at one index only are listed under this key, with the index as the number. */
const INDEXED = new ItemKey(0, 0, 0, 0);
/** The position in an item's own row when its result is listed under an index. */
const LISTED_BY_INDEX = -1;

/** Where an entry is in the file. */
export interface Extent {
  readonly at: number;
  readonly size: number;
}

/** The key under which the counts of the result with this key and index are stored. They are replaced together. */
export function countsKeyOf(key: ItemKey, index: number): ItemKey {
  return countsKey(index === ANY_INDEX ? key : new ItemKey(0, 0, 0, 0, index));
}

const sharedFileKeyOf = (entry: StoredEntry): ItemKey => sharedFileKey(decodeResult(entry.body) as string);

/**
 * Knows where the latest entries of each item are. A failure is listed beside the result and does not replace it,
 * so that a run in which everything fails loses no result.
 *
 * This is a hash table in typed arrays, because a `Map` takes three times the memory and is limited to 16 million keys.
 */
export class Catalog {
  /** The bytes of the current entries, and of the entries that later ones have replaced. */
  liveBytes = 0;
  deadBytes = 0;
  liveEntries = 0;
  #words = new Int32Array(256 * ROW_WORDS);
  #positions = new Float64Array(this.#words.buffer);
  /** Row numbers. At most half of the slots are taken. Row 0 stays empty, and means "not found". */
  #slots = new Int32Array(512);
  #rows = 1;
  /**
   * The rows of the latest item that was counted, and of the latest result that was added. Items mostly come in the
   * order of their rows, so trying the next row first saves a cache miss in `#slots`.
   */
  #countedRow = 0;
  #resultRow = 0;
  readonly #sharedFileRows = new Set<number>();
  #hasIndexed = false;
  #hasFailures = false;
  #hasChangedFiles = false;
  #hasCounts = false;

  get sharedFiles(): Extent[] {
    return [...this.#sharedFileRows].map((row) => this.#extentOf(row) as Extent);
  }

  /** Counts an item, and returns how many items with the same hash were counted before it. */
  countOccurrence(key: ItemKey): number {
    const row = this.#isNamed(this.#countedRow + 1, key, 0) ? this.#countedRow + 1 : this.#findOrAdd(key, 0);
    this.#countedRow = row;
    return this.#words[row * ROW_WORDS + SEEN]++;
  }

  add(entry: StoredEntry, at: number): void {
    const { key, kind, size } = entry;
    if (kind === EntryKind.failure) {
      this.#hasFailures = true;
      this.#set(this.#findOrAdd(key, ~key.occurrence), at, size);
    } else if (kind === EntryKind.sharedFile) {
      const row = this.#findOrAdd(sharedFileKeyOf(entry), 0);
      this.#sharedFileRows.add(row);
      this.#set(row, at, size);
    } else if (entry.isResult) {
      this.#addResult(key, entry.index, at, size);
    } else {
      this.#hasChangedFiles ||= kind === EntryKind.changedFiles;
      this.#hasCounts ||= kind === EntryKind.counts;
      this.#set(this.#findOrAdd(key, key.occurrence), at, size);
    }
  }

  resultOf(key: ItemKey): Extent | undefined {
    return this.#extentOf(this.#find(key, key.occurrence));
  }

  /** The result that is valid only at this index. It may belong to another item. */
  resultAt(index: number): Extent | undefined {
    return this.#hasIndexed ? this.#extentOf(this.#find(INDEXED, index)) : undefined;
  }

  /** The list of files that changed while the item's latest result was computed. */
  changedFilesOf(key: ItemKey): Extent | undefined {
    return this.#hasChangedFiles ? this.resultOf(changedFilesKey(key)) : undefined;
  }

  countsOf(result: StoredEntry): Extent | undefined {
    return this.#hasCounts ? this.resultOf(countsKeyOf(result.key, result.index)) : undefined;
  }

  hasSucceeded(key: ItemKey): boolean {
    return this.#positionOf(this.#find(key, key.occurrence)) !== 0;
  }

  hasFailed(key: ItemKey): boolean {
    return this.#hasFailures && this.#positionOf(this.#find(key, ~key.occurrence)) !== 0;
  }

  /** Whether the entry at this position has not been replaced. */
  isLive(entry: StoredEntry, at: number): boolean {
    const { key, kind, index } = entry;
    if (kind === EntryKind.sharedFile) return this.resultOf(sharedFileKeyOf(entry))?.at === at;
    if (index !== ANY_INDEX) return this.resultAt(index)?.at === at;
    const number = kind === EntryKind.failure ? ~key.occurrence : key.occurrence;
    return this.#positionOf(this.#find(key, number)) === at;
  }

  #addResult(key: ItemKey, index: number, at: number, size: number): void {
    if (this.#hasFailures) this.#set(this.#find(key, ~key.occurrence), 0, 0);
    if (this.#hasChangedFiles) this.#set(this.#find(changedFilesKey(key), key.occurrence), 0, 0);
    if (this.#hasCounts) {
      const counts = countsKeyOf(key, index);
      this.#set(this.#find(counts, counts.occurrence), 0, 0);
    }
    const next = this.#resultRow + 1;
    const row = this.#isNamed(next, key, key.occurrence) ? next : this.#findOrAdd(key, key.occurrence);
    this.#resultRow = row;
    if (index === ANY_INDEX) {
      this.#set(row, at, size);
      return;
    }
    if (this.#positionOf(row) === 0) this.#set(row, LISTED_BY_INDEX, 0);
    this.#hasIndexed = true;
    this.#set(this.#findOrAdd(INDEXED, index), at, size);
  }

  #positionOf(row: number): number {
    return this.#positions[row * 4 + 3];
  }

  #extentOf(row: number): Extent | undefined {
    const size = this.#words[row * ROW_WORDS + SIZE];
    return size === 0 ? undefined : { at: this.#positionOf(row), size };
  }

  #set(row: number, at: number, size: number): void {
    const replaced = this.#words[row * ROW_WORDS + SIZE];
    this.deadBytes += replaced;
    this.liveBytes += size - replaced;
    this.liveEntries += Math.sign(size) - Math.sign(replaced);
    this.#words[row * ROW_WORDS + SIZE] = size;
    this.#positions[row * 4 + 3] = at;
  }

  /** A row's name is a hash with a number mixed into its last word, so names collide no more often than hashes do. */
  #find(key: ItemKey, number: number): number {
    if (this.#isNamed(this.#countedRow, key, number)) return this.#countedRow;
    return this.#slots[this.#slotOf(key.word0, key.word1, key.word2, key.word3 ^ number)];
  }

  #isNamed(row: number, key: ItemKey, number: number): boolean {
    const words = this.#words;
    const at = row * ROW_WORDS;
    return (
      row > 0 &&
      row < this.#rows &&
      words[at] === key.word0 &&
      words[at + 1] === key.word1 &&
      words[at + 2] === key.word2 &&
      words[at + 3] === (key.word3 ^ number)
    );
  }

  #findOrAdd(key: ItemKey, number: number): number {
    if (this.#rows * ROW_WORDS === this.#words.length) this.#grow();
    const slot = this.#slotOf(key.word0, key.word1, key.word2, key.word3 ^ number);
    if (this.#slots[slot] === 0) {
      const start = this.#rows * ROW_WORDS;
      this.#words[start] = key.word0;
      this.#words[start + 1] = key.word1;
      this.#words[start + 2] = key.word2;
      this.#words[start + 3] = key.word3 ^ number;
      this.#slots[slot] = this.#rows++;
    }
    return this.#slots[slot];
  }

  /** The slot of the row with this name, or else the empty slot where it belongs. */
  #slotOf(a: number, b: number, c: number, d: number): number {
    const words = this.#words;
    const slots = this.#slots;
    const mask = slots.length - 1;
    for (let slot = Math.imul(a ^ d, 0x9e3779b1) >>> Math.clz32(mask); ; slot = (slot + 1) & mask) {
      const at = slots[slot] * ROW_WORDS;
      if (at === 0) return slot;
      if (words[at] === a && words[at + 1] === b && words[at + 2] === c && words[at + 3] === d) return slot;
    }
  }

  #grow(): void {
    const words = new Int32Array(this.#words.length * 2);
    words.set(this.#words);
    this.#words = words;
    this.#positions = new Float64Array(words.buffer);
    this.#slots = new Int32Array(this.#slots.length * 2);
    for (let row = 1, at = ROW_WORDS; row < this.#rows; row++, at += ROW_WORDS) {
      this.#slots[this.#slotOf(words[at], words[at + 1], words[at + 2], words[at + 3])] = row;
    }
  }
}
