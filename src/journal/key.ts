import { canonicalText } from './canonical.js';
import { sha256 } from './digest.js';

/** Identifies an item in a journal: the first 16 bytes of a SHA-256, as four little-endian words, and a count. */
export class ItemKey {
  readonly word0: number;
  readonly word1: number;
  readonly word2: number;
  readonly word3: number;
  /** How many items with the same hash come before this one in the input. */
  occurrence: number;

  constructor(word0: number, word1: number, word2: number, word3: number, occurrence = 0) {
    this.word0 = word0;
    this.word1 = word1;
    this.word2 = word2;
    this.word3 = word3;
    this.occurrence = occurrence;
  }
}

const wordAt = (hash: string, at: number): number =>
  hash.charCodeAt(at) |
  (hash.charCodeAt(at + 1) << 8) |
  (hash.charCodeAt(at + 2) << 16) |
  (hash.charCodeAt(at + 3) << 24);

function hashKey(text: string): ItemKey {
  const hash = sha256(text, 'binary');
  return new ItemKey(wordAt(hash, 0), wordAt(hash, 4), wordAt(hash, 8), wordAt(hash, 12));
}

/** The key of an item that is identified by its value. Throws if a part of the value cannot be inspected. */
export const keyOfValue = (item: unknown, copied: boolean, isParsed = false): ItemKey =>
  hashKey(canonicalText(item, copied, isParsed));

/** The key of an item that is identified by the `key` option. */
export const keyOfName = (name: string): ItemKey => hashKey(`key ${canonicalText(name, true)}`);

export const isSameItem = (a: ItemKey, b: ItemKey): boolean =>
  a.word0 === b.word0 && a.word1 === b.word1 && a.word2 === b.word2 && a.word3 === b.word3;

/** The key under which the changed files of an item's result are stored. */
export function changedFilesKey({ word0, word1, word2, word3, occurrence }: ItemKey): ItemKey {
  return new ItemKey(~word0, word1, word2, word3, occurrence);
}

/** The key under which the counts of an item's result are stored. */
export function countsKey({ word0, word1, word2, word3, occurrence }: ItemKey): ItemKey {
  return new ItemKey(word0, ~word1, word2, word3, occurrence);
}

export const sharedFileKey = (path: string): ItemKey => hashKey(`shared file ${path}`);

export const noteKey = (name: string): ItemKey => hashKey(`note ${name}`);
