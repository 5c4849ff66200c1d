import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { now } from '../../base/clock.js';
import type { AnyIterable } from '../../schedule/options.js';
import { Task } from '../../schedule/task.js';
import { READ_MS, SourceInput } from './source.js';

/** The items of an iterable, an async iterable or a Node stream. */
export class IterableInput extends SourceInput {
  readonly origin = 'source';
  readonly #items: AnyIterable<unknown>;
  #iterator: Iterator<unknown> | AsyncIterator<unknown> | undefined;
  #readingAsync = false;
  #toDrop: number;

  /** An earlier run has done the items before `firstIndex`, so they are read and dropped. */
  constructor(items: AnyIterable<unknown>, total: number | undefined, firstIndex = 0) {
    super(total, firstIndex);
    this.#toDrop = firstIndex;
    this.#items = items;
  }

  protected readNext(): boolean {
    if (Symbol.asyncIterator in this.#items) {
      if (!this.#readingAsync) void this.#readAsync(this.#items);
      return false;
    }
    this.#iterator ??= this.#items[Symbol.iterator]();
    this.#take((this.#iterator as Iterator<unknown>).next());
    return true;
  }

  protected override async release(): Promise<void> {
    if (this.#items instanceof Readable) this.#items.destroy();
    const closing = Promise.resolve(this.#iterator?.return?.()).catch(() => {});
    // An async iterator closes only after its pending read, which may never end.
    if (!this.#readingAsync) await closing;
  }

  async #readAsync(items: AsyncIterable<unknown>): Promise<void> {
    let deadline = now() + READ_MS;
    this.#readingAsync = true;
    try {
      this.#iterator ??= items[Symbol.asyncIterator]();
      while (!this.ended && this.consumer.wantsMore) {
        this.#take(await this.#iterator.next());
        // The next item may be slow to come, and the items so far must not wait for it.
        this.notifySoon();
        if (now() < deadline) continue;
        await nextTurn();
        deadline = now() + READ_MS;
      }
    } catch (reason) {
      this.end({ reason });
    }
    this.#readingAsync = false;
    this.consumer.onChange();
  }

  #take({ done, value }: IteratorResult<unknown>): void {
    if (done) this.end();
    else if (this.#toDrop > 0) this.#toDrop--;
    else if (!this.ended) this.give(new Task(this.count, value));
  }
}
