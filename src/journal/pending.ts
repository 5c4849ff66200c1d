import { Queue } from '../base/queue.js';
import type { ItemFiles } from './files/checker.js';
import type { ItemKey } from './key.js';

/**
 * An item that has to run. This is noted as the item is read, because the item may change later.
 * It is a class for the reason that `Task` is: V8 would soon allocate an object literal in the old generation.
 */
export class PendingItem {
  readonly key: ItemKey;
  readonly files: ItemFiles | undefined;

  constructor(key: ItemKey, files: ItemFiles | undefined) {
    this.key = key;
    this.files = files;
  }
}

/**
 * The items that have to run, by input index. An error stands for an item that has no key, which matters only if the
 * item succeeds. Items are read in order and settle roughly in order, so a queue is much cheaper than a `Map`.
 */
export class PendingItems {
  readonly #values = new Queue<PendingItem | Error | undefined>();
  /** The index that the first of `#values` stands for. */
  #base = 0;

  /** Each index must be higher than the one before. */
  add(index: number, value: PendingItem | Error): void {
    if (this.#values.size === 0) this.#base = index;
    while (this.#base + this.#values.size < index) this.#values.push(undefined);
    this.#values.push(value);
  }

  get(index: number): PendingItem | Error | undefined {
    return this.#values.at(index - this.#base);
  }

  take(index: number): PendingItem | Error | undefined {
    const values = this.#values;
    const value = this.get(index);
    if (value === undefined) return undefined;
    values.set(index - this.#base, undefined);
    for (; values.size > 0 && values.first === undefined; this.#base++) values.shift();
    return value;
  }
}
