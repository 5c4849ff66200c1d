import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { now } from '../base/clock.js';
import type { Feed } from './feed.js';
import type { Input } from './options.js';

/** A source is read for no longer than this many ms at a stretch, so that a slow one holds nothing back. */
const READ_MS = 5;

/** Reads any input, only as far as it is asked to. */
export class Source {
  /** Whether it has no more to give. */
  ended = false;
  /** What it threw, if that is how it ended. */
  failure: { reason: unknown } | undefined;
  /** The items of an array, as it was given. The place of one that has been read is free for other use. */
  readonly array: unknown[] | undefined;
  readonly #input: Input<unknown>;
  readonly #feed: Feed;
  #iterator: Iterator<unknown> | AsyncIterator<unknown> | undefined;
  #next = 0;
  #reading = false;
  #soon: NodeJS.Immediate | undefined;

  constructor(input: Input<unknown>, feed: Feed) {
    this.#input = input;
    this.#feed = feed;
    if (!Array.isArray(input)) return;
    this.array = Object.getPrototypeOf(input) === Array.prototype ? input.slice() : Array.from(input);
    this.ended = input.length === 0;
  }

  /** Reads while the feed is hungry: at once from a sync source, in the background from an async one. */
  read(): void {
    if (this.ended || this.#reading || !this.#feed.hungry) return;
    this.#reading = true;
    if (!this.array && Symbol.asyncIterator in this.#input) void this.#readAsync(this.#input);
    else this.#readSync();
  }

  /** Lets the input go. It is waited for only if it is not in the middle of a read, which may never end. */
  async close(): Promise<void> {
    clearImmediate(this.#soon);
    if (this.ended) return;
    this.ended = true;
    if (this.#input instanceof Readable) this.#input.destroy();
    // The batch already has its outcome, which an error from the input's clean-up must not replace.
    const closing = (async () => this.#iterator?.return?.())().catch(() => {});
    if (!this.#reading) await closing;
  }

  #readSync(): void {
    let deadline: number | undefined;
    try {
      for (let count = 1; ; count++) {
        this.#readOne();
        if (this.ended || !this.#feed.hungry) break;
        // Reading the clock costs more than most items do.
        if (count > 16 && count % 16 !== 0) continue;
        deadline ??= now() + READ_MS;
        if (now() < deadline) continue;
        this.#advanceSoon();
        break;
      }
    } catch (reason) {
      this.#fail(reason);
    }
    this.#reading = false;
  }

  #readOne(): void {
    if (this.array) {
      const item = this.array[this.#next++];
      this.ended = this.#next === this.array.length;
      this.#feed.accept(item);
      return;
    }
    this.#iterator ??= (this.#input as Iterable<unknown>)[Symbol.iterator]();
    this.#take((this.#iterator as Iterator<unknown>).next());
  }

  async #readAsync(input: AsyncIterable<unknown>): Promise<void> {
    let deadline = now() + READ_MS;
    try {
      this.#iterator ??= input[Symbol.asyncIterator]();
      while (!this.ended && this.#feed.hungry) {
        this.#take(await this.#iterator.next());
        // The next item may be long in coming, and those that are here must not wait for it.
        this.#advanceSoon();
        if (now() < deadline) continue;
        await nextTurn();
        deadline = now() + READ_MS;
      }
    } catch (reason) {
      // A source that throws at once must not call back into the caller of `read`.
      await undefined;
      this.#fail(reason);
    }
    this.#reading = false;
    this.#feed.advance();
  }

  #take({ done, value }: IteratorResult<unknown>): void {
    if (done) this.ended = true;
    else if (!this.ended) this.#feed.accept(value);
  }

  #advanceSoon(): void {
    this.#soon ??= setImmediate(() => {
      this.#soon = undefined;
      this.#feed.advance();
    });
  }

  #fail(reason: unknown): void {
    if (!this.ended) this.failure = { reason };
    this.ended = true;
  }
}
