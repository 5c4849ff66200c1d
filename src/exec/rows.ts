import { isRecordSource, parseRecord, RECORDS, RecordError } from '../files/records.js';

/** Takes the place of a row that fails alone, such as a table's footer. It is plain data, as a journal needs. */
interface UnreadableRow {
  readonly unreadable: string;
}

const unreadableRows = new WeakSet<object>();

export const isUnreadableRow = (item: unknown): item is UnreadableRow => unreadableRows.has(item as object);

/** Iterates over items, and goes on past a row that fails alone, where plain iteration would throw. */
export async function* eachItem(items: Iterable<unknown> | AsyncIterable<unknown>): AsyncGenerator<unknown> {
  if (!isRecordSource(items)) return yield* items;
  for await (const block of items[RECORDS]()) {
    const itemAt = (offset: number): unknown => {
      try {
        return parseRecord(block, block.texts.at(offset));
      } catch (error) {
        if (!(error instanceof RecordError)) throw error;
        const explained = block.explain(offset, error);
        if (!error.failsAlone) throw explained;
        const row: UnreadableRow = { unreadable: explained.message };
        unreadableRows.add(row);
        return row;
      }
    };
    for (let offset = 0; offset < block.texts.length; offset++) yield itemAt(offset);
  }
}
