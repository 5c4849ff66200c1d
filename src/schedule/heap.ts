/** A binary heap. Adding and taking cost the logarithm of its size. */
export class Heap<Entry> {
  readonly #entries: Entry[] = [];
  readonly #precedes: (a: Entry, b: Entry) => boolean;

  constructor(precedes: (a: Entry, b: Entry) => boolean) {
    this.#precedes = precedes;
  }

  get size(): number {
    return this.#entries.length;
  }

  get first(): Entry | undefined {
    return this.#entries.length > 0 ? this.#entries[0] : undefined;
  }

  add(entry: Entry): void {
    const entries = this.#entries;
    let at = entries.push(entry) - 1;
    for (
      let parent = (at - 1) >> 1;
      at > 0 && this.#precedes(entry, entries[parent]);
      parent = (at - 1) >> 1
    ) {
      entries[at] = entries[parent];
      at = parent;
    }
    entries[at] = entry;
  }

  take(): Entry | undefined {
    const entries = this.#entries;
    const { first } = this;
    const last = entries.pop() as Entry;
    if (entries.length === 0) return first;
    let at = 0;
    for (let child = 1; child < entries.length; child = 2 * at + 1) {
      if (child + 1 < entries.length && this.#precedes(entries[child + 1], entries[child])) child++;
      if (!this.#precedes(entries[child], last)) break;
      entries[at] = entries[child];
      at = child;
    }
    entries[at] = last;
    return first;
  }

  /** Removes and returns all entries, in no particular order. */
  clear(): Entry[] {
    return this.#entries.splice(0);
  }
}
