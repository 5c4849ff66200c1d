import { Queue } from '../base/queue.js';
import { type BlockSummary, keyOfRecord } from './blocks/summary.js';
import type { ItemFiles } from './files/checker.js';
import type { ItemKey } from './key.js';

/** An item that has to run. This is noted as the item is read, because the item may change later. */
export interface PendingItem {
  readonly key: ItemKey;
  readonly files: ItemFiles | undefined;
  /** Set if the item is a record that has not been parsed on this thread. `offset` is its place in the block. */
  readonly summary?: BlockSummary;
  readonly offset?: number;
}

/** Stands for every pending record of a block, so that the garbage collector has no object for each to keep alive. */
class PendingBlock {
  readonly summary: BlockSummary;
  readonly #firstIndex: number;
  readonly occurrences: Int32Array;

  constructor(summary: BlockSummary, firstIndex: number) {
    this.summary = summary;
    this.#firstIndex = firstIndex;
    this.occurrences = new Int32Array(summary.nameStarts.length);
  }

  itemAt(index: number): PendingItem {
    const offset = index - this.#firstIndex;
    const key = keyOfRecord(this.summary, offset);
    key.occurrence = this.occurrences[offset];
    return { key, files: undefined, summary: this.summary, offset };
  }
}

/**
 * The items that have to run, by input index. An error stands for an item that has no key, which matters only if the
 * item succeeds. Items are read in order and settle roughly in order, so a queue is much cheaper than a `Map`.
 */
export class PendingItems {
  readonly #values = new Queue<PendingItem | PendingBlock | Error | undefined>();
  #latestBlock: PendingBlock | undefined;
  /** The index that the first of `#values` stands for. */
  #base = 0;

  /** Each index must be higher than the one before. */
  add(index: number, value: PendingItem | PendingBlock | Error): void {
    if (this.#values.size === 0) this.#base = index;
    while (this.#base + this.#values.size < index) this.#values.push(undefined);
    this.#values.push(value);
  }

  addRecord(index: number, summary: BlockSummary, offset: number, occurrence: number): void {
    if (this.#latestBlock?.summary !== summary) this.#latestBlock = new PendingBlock(summary, index - offset);
    this.#latestBlock.occurrences[offset] = occurrence;
    this.add(index, this.#latestBlock);
  }

  get(index: number): PendingItem | Error | undefined {
    const value = this.#values.at(index - this.#base);
    return value instanceof PendingBlock ? value.itemAt(index) : value;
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
