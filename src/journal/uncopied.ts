import { isDeepStrictEqual } from 'node:util';
import { type ItemKey, isSameItem } from './key.js';
import type { ResultLookup } from './lookup.js';
import type { JournalMessages } from './messages.js';
import { decodeResult } from './storage/entry.js';

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/**
 * Checks for a worker that runs on this thread. Its items are not copied, so other code can change them after their
 * keys were taken. Its results are not copied either, so storing one may change it.
 */
export class UncopiedValues {
  readonly #lookup: ResultLookup;
  readonly #messages: JournalMessages;
  /** The latest index at which each object was read. */
  readonly #readAt = new WeakMap<object, number>();
  readonly #changedBeforeStart = new WeakSet<ItemKey>();

  constructor(lookup: ResultLookup, messages: JournalMessages) {
    this.#lookup = lookup;
    this.#messages = messages;
  }

  onRead(item: unknown, index: number): void {
    if (isObject(item)) this.#readAt.set(item, index);
  }

  onStart(item: unknown, index: number, key: ItemKey): void {
    if (isObject(item) && !this.#hasKey(item, index, key)) this.#changedBeforeStart.add(key);
  }

  /** Whether the task got the item that `key` describes. Warns if it did not. */
  ranAsRead(item: unknown, index: number, key: ItemKey): boolean {
    // A task may change its own item. But if the input has yielded the object again, the input may have changed it.
    const wasReadAgain = isObject(item) && this.#readAt.get(item) !== index;
    if (!this.#changedBeforeStart.has(key) && (!wasReadAgain || this.#hasKey(item, index, key))) return true;
    const problem =
      'changed after it was read, so its result is not recorded. Give each item an object of its own';
    this.#messages.warn(`item ${index} ${problem}`, problem);
    return false;
  }

  /** Whether a rerun would get the same value from `body`. Warns if it would not. */
  survivesStorage(value: unknown, body: string | Buffer, index: number): boolean {
    if (!isObject(value) || isDeepStrictEqual(decodeResult(body), value)) return true;
    const problem = 'would not come back as it is, because a stored value loses its class and its methods';
    this.#messages.warn(
      `the result of item ${index} ${problem}. Such items run every time; return plain data`,
      problem,
    );
    return false;
  }

  #hasKey(item: unknown, index: number, key: ItemKey): boolean {
    try {
      const current = this.#lookup.keyOf(item, index);
      return !(current instanceof Error) && isSameItem(current, key);
    } catch {
      return false;
    }
  }
}
