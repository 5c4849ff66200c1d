import { noteKey } from './key.js';
import { decodeResult, EntryKind, type NewEntry, noteEntry } from './storage/entry.js';
import type { EntryReader } from './storage/reader.js';

/** The entries of an open journal. A dry run's `save` does nothing. */
export interface Entries {
  readonly reader: () => EntryReader;
  readonly save: (entries: readonly NewEntry[]) => void;
}

/** Named values that a journal keeps beside its results. A note replaces an earlier one with the same name. */
export class Notes {
  readonly #entries: Entries;

  constructor(entries: Entries) {
    this.#entries = entries;
  }

  get<Value>(name: string): Value | undefined {
    const reader = this.#entries.reader();
    const extent = reader.catalog.resultOf(noteKey(name));
    return extent && (decodeResult(reader.read(extent).body) as Value);
  }

  set(name: string, value: unknown): void {
    this.setAll([[name, value]]);
  }

  setAll(notes: readonly (readonly [name: string, value: unknown])[]): void {
    this.#entries.save(
      notes.map(([name, value]) => noteEntry(EntryKind.note, noteKey(name), JSON.stringify(value))),
    );
  }
}
