import { decode } from '../wire/codec.js';
import { Entry, type Origin } from './entry.js';
import type { StoredRecord } from './scan.js';

/**
 * The entries for the records of a version 1 file. That format does not say which tasks read `job.index`,
 * so each result stays at its index.
 */
export function* upgradeRecords(
  records: Iterable<StoredRecord>,
  describe: (item: unknown) => { key: string; origin: Origin },
): Generator<Entry> {
  for (const { frame, payload } of records) {
    const start = frame.readUInt32LE(4);
    const [items, values] = decode(payload) as [unknown[], unknown[]];
    for (let offset = 0; offset < values.length; offset++) {
      const { key, origin } = describe(items[offset]);
      yield Entry.result({ key, nth: 0 }, start + offset, origin, values[offset]);
    }
  }
}
