import { canonicalText } from './canonical.js';
import { sha256 } from './digest.js';

/** Identifies an item in a journal: the first 16 bytes of a SHA-256, as four little-endian words. */
export interface ItemKey {
  readonly word0: number;
  readonly word1: number;
  readonly word2: number;
  readonly word3: number;
  /** How many items with the same hash come before this one in the input. */
  readonly occurrence: number;
}

/** A key whose occurrence has yet to be counted. */
export type NewKey = Omit<ItemKey, 'occurrence'> & { occurrence: number };

const wordAt = (hash: string, at: number): number =>
  hash.charCodeAt(at) |
  (hash.charCodeAt(at + 1) << 8) |
  (hash.charCodeAt(at + 2) << 16) |
  (hash.charCodeAt(at + 3) << 24);

export function hashKey(text: string | Uint8Array): NewKey {
  const hash = sha256(text, 'binary');
  return {
    word0: wordAt(hash, 0),
    word1: wordAt(hash, 4),
    word2: wordAt(hash, 8),
    word3: wordAt(hash, 12),
    occurrence: 0,
  };
}

/** The key of an item that is identified by its value. Throws if a part of the value cannot be inspected. */
export const keyOfValue = (item: unknown, copied: boolean): NewKey => hashKey(canonicalText(item, copied));

/** The key of an item that is identified by the `key` option. */
export const keyOfName = (name: string): NewKey => hashKey(`key ${canonicalText(name, true)}`);

export const isSameItem = (a: ItemKey, b: ItemKey): boolean =>
  a.word0 === b.word0 && a.word1 === b.word1 && a.word2 === b.word2 && a.word3 === b.word3;

/** The key under which the changed files of an item's result are stored. */
export function changedFilesKey({ word0, word1, word2, word3, occurrence }: ItemKey): ItemKey {
  return { word0: ~word0, word1, word2, word3, occurrence };
}

export const sharedFileKey = (path: string): ItemKey => hashKey(`shared file ${path}`);
