import { isRecordSource, RECORDS, RecordError, recordParser } from '../files/records.js';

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
    const parse = recordParser(block.syntax);
    const itemAt = (offset: number): unknown => {
      try {
        return parse(block.texts[offset]);
      } catch (error) {
        if (!(error instanceof RecordError)) throw error;
        const explained = block.explain(offset, error);
        if (!error.failsAlone) throw explained;
        const row: UnreadableRow = { unreadable: explained.message };
        unreadableRows.add(row);
        return row;
      }
    };
    for (const offset of block.texts.keys()) yield itemAt(offset);
  }
}
