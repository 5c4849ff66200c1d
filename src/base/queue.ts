/** The places at the front are given up once there are this many of them, and they make up half of the array. */
const LEAST_TRIM = 1024;

/** A first-in, first-out queue. An array's own `shift` moves every entry once the array is large. */
export class Queue<Entry> {
  /** The entries lie from `#head` up to `#tail`. An empty queue keeps its array, so a short one allocates nothing. */
  #entries: (Entry | undefined)[] = [];
  #head = 0;
  #tail = 0;

  get size(): number {
    return this.#tail - this.#head;
  }

  get first(): Entry | undefined {
    return this.at(0);
  }

  /** The entry that has `offset` entries before it, if there is one. */
  at(offset: number): Entry | undefined {
    return offset >= 0 && offset < this.size ? this.#entries[this.#head + offset] : undefined;
  }

  /** Replaces the entry at `offset`, which must exist. */
  set(offset: number, entry: Entry): void {
    this.#entries[this.#head + offset] = entry;
  }

  push(entry: Entry): void {
    this.#entries[this.#tail++] = entry;
  }

  /** Removes and returns the first entry. */
  shift(): Entry | undefined {
    if (this.size === 0) return undefined;
    const entry = this.#entries[this.#head];
    this.#entries[this.#head++] = undefined;
    if (this.#head >= LEAST_TRIM && this.#head * 2 > this.#tail) {
      this.#entries = this.#entries.slice(this.#head, this.#tail);
      this.#tail -= this.#head;
      this.#head = 0;
    } else if (this.size === 0) this.#head = this.#tail = 0;
    return entry;
  }

  /** Removes and returns all entries. */
  clear(): Entry[] {
    const entries = this.#entries.slice(this.#head, this.#tail) as Entry[];
    this.#entries = [];
    this.#head = this.#tail = 0;
    return entries;
  }
}
