import { decode } from '../wire/codec.js';
import { keyOfValue } from './key.js';
import type { ResultLookup } from './lookup.js';
import { encodeResult, type NewEntry, NO_FILES, resultEntry, STALE_FILES } from './storage/entry.js';
import type { IntactRecord } from './storage/scan.js';

/**
 * Converts a record of format 1, which holds only items and results.
 *
 * Each result stays at its index, because the format does not say which tasks read `job.index`. It is assumed to come
 * from the present worker and files, except for files that are newer than the journal.
 */
export function upgradeRecord(
  { frame, payload }: IntactRecord,
  lookup: ResultLookup,
  settings: string,
  writtenAt: number,
): NewEntry[] {
  const { checker, code } = lookup;
  const filesStamp = (item: unknown): string => {
    if (!checker) return NO_FILES;
    const files = checker.filesOf(item);
    const isNewer = files.before.some(({ modifiedAt }) => modifiedAt > writtenAt);
    return isNewer ? STALE_FILES : checker.stampBefore(files);
  };
  const identify = (item: unknown) => {
    try {
      const key = lookup.keyOf(item, 0);
      if (!(key instanceof Error)) return { key, files: filesStamp(item) };
    } catch {
      // The stored item is a plain copy, on which the user's functions may fail.
    }
    return { key: keyOfValue(item, true), files: NO_FILES };
  };

  const firstIndex = frame.readUInt32LE(4);
  const [items, values] = decode(payload) as [unknown[], unknown[]];
  return Array.from(values, (value, offset) => {
    const { key, files } = identify(items[offset]);
    return resultEntry(key, firstIndex + offset, { settings, files, code }, encodeResult(value));
  });
}
