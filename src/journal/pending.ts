/** Settled places are dropped from the front in steps of at least this many. */
const MIN_TRIM = 4096;

/** Values by input index. Items are read in order and settle roughly in order, so an array is much cheaper than a `Map`. */
export class PendingItems<Value> {
  #values: (Value | undefined)[] = [];
  /** The index that `#values[0]` stands for. */
  #base = 0;
  /** The first place that may still hold a value. */
  #head = 0;

  /** Each index must be higher than the one before. */
  add(index: number, value: Value): void {
    if (this.#head === this.#values.length) {
      this.#values.length = this.#head = 0;
      this.#base = index;
    }
    while (this.#base + this.#values.length < index) this.#values.push(undefined);
    this.#values.push(value);
  }

  get(index: number): Value | undefined {
    return this.#values[index - this.#base];
  }

  take(index: number): Value | undefined {
    const values = this.#values;
    const value = this.get(index);
    if (value === undefined) return undefined;
    values[index - this.#base] = undefined;
    while (this.#head < values.length && values[this.#head] === undefined) this.#head++;
    if (this.#head >= MIN_TRIM && this.#head * 2 > values.length) {
      this.#values = values.slice(this.#head);
      this.#base += this.#head;
      this.#head = 0;
    }
    return value;
  }
}
