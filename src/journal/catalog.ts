import { ANYWHERE, type Entry, KEY_BYTES, Kind, type Place } from './entry.js';

/** A row is eight words: four of its name, these two, and a 64-bit position in the file. */
const SEEN = 4;
const SIZE = 5;
const ROW_WORDS = 8;

const NO_KEY = '\0'.repeat(KEY_BYTES);
/** The position of an item whose result stands under its index. */
const ELSEWHERE = -1;

const wordOf = (key: string, at: number): number =>
  key.charCodeAt(at) |
  (key.charCodeAt(at + 1) << 8) |
  (key.charCodeAt(at + 2) << 16) |
  (key.charCodeAt(at + 3) << 24);

/** Where an entry is in the file. */
export interface Extent {
  readonly at: number;
  readonly size: number;
}

/**
 * Where the latest entry of each item is. A result stands under its place, or under its index if it holds only there.
 * A failure stands beside it, so that a run in which everything fails costs no result.
 *
 * It is a hash table in typed arrays, as a `Map` takes three times the memory and ends at 16 million keys.
 */
export class Catalog {
  /** The bytes of the entries that count, and of those that later ones have replaced. */
  live = 0;
  dead = 0;
  #words = new Int32Array(256 * ROW_WORDS);
  #positions = new Float64Array(this.#words.buffer);
  /** Row numbers, at most half of them taken. Row 0 stays empty, and stands for none. */
  #slots = new Int32Array(512);
  #rows = 1;
  #hasIndexed = false;
  #hasFailures = false;

  /** How many items with this key have come before. */
  count(key: string): number {
    const row = this.#make(key, 0);
    return this.#words[row * ROW_WORDS + SEEN]++;
  }

  add(entry: Entry, at: number): void {
    const { key, nth, index, kind, size } = entry;
    if (kind === Kind.sharedOutput) {
      this.live += size;
    } else if (kind === Kind.failure) {
      this.#hasFailures = true;
      this.#set(this.#make(key, ~nth), at, size);
    } else {
      if (this.#hasFailures) this.#set(this.#find(key, ~nth), 0, 0);
      const row = this.#make(key, nth);
      if (index === ANYWHERE) {
        this.#set(row, at, size);
        return;
      }
      if (this.#positionOf(row) === 0) this.#set(row, ELSEWHERE, 0);
      this.#hasIndexed = true;
      this.#set(this.#make(NO_KEY, index), at, size);
    }
  }

  resultOf({ key, nth }: Place): Extent | undefined {
    return this.#extentOf(this.#find(key, nth));
  }

  /** The result that holds only at this index, whichever item it is of. */
  resultAt(index: number): Extent | undefined {
    return this.#hasIndexed ? this.#extentOf(this.#find(NO_KEY, index)) : undefined;
  }

  hasSucceeded({ key, nth }: Place): boolean {
    return this.#positionOf(this.#find(key, nth)) !== 0;
  }

  hasFailed({ key, nth }: Place): boolean {
    return this.#hasFailures && this.#positionOf(this.#find(key, ~nth)) !== 0;
  }

  isLive({ key, nth, index, kind }: Entry, at: number): boolean {
    if (kind === Kind.sharedOutput) return true;
    if (index !== ANYWHERE) return this.resultAt(index)?.at === at;
    return this.#positionOf(this.#find(key, kind === Kind.failure ? ~nth : nth)) === at;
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
    this.dead += replaced;
    this.live += size - replaced;
    this.#words[row * ROW_WORDS + SIZE] = size;
    this.#positions[row * 4 + 3] = at;
  }

  #find(key: string, number: number): number {
    return this.#slots[
      this.#slotOf(wordOf(key, 0), wordOf(key, 4), wordOf(key, 8), wordOf(key, 12) ^ number)
    ];
  }

  /** A row is named by a key with a number mixed into it. Keys are hashes, so such names collide no more often. */
  #make(key: string, number: number): number {
    if (this.#rows * ROW_WORDS === this.#words.length) this.#grow();
    const start = this.#rows * ROW_WORDS;
    for (let word = 0; word < 4; word++) this.#words[start + word] = wordOf(key, word * 4);
    this.#words[start + 3] ^= number;
    const slot = this.#slotOfRow(this.#rows);
    if (this.#slots[slot] === 0) this.#slots[slot] = this.#rows++;
    return this.#slots[slot];
  }

  #slotOfRow(row: number): number {
    const words = this.#words;
    const start = row * ROW_WORDS;
    return this.#slotOf(words[start], words[start + 1], words[start + 2], words[start + 3]);
  }

  /** The slot of the row with this name, or the empty one where it belongs. */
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
    for (let row = 1; row < this.#rows; row++) this.#slots[this.#slotOfRow(row)] = row;
  }
}
