import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { now } from '../../base/clock.js';
import type { Input } from '../types.js';

/** A source is read for no longer than this many ms at a stretch, so that a slow one holds nothing back. */
const READ_MS = 5;

/** Reads any input only as far ahead as it is asked to. */
export class Feed {
  /** The index in the input of the next item to be taken. */
  index = 0;
  /** Whether the source has no more to give. */
  ended = false;
  /** What the source threw, if that is how it ended. */
  failure: { reason: unknown } | undefined;

  readonly #source: Input<unknown>;
  readonly #onProgress: () => void;
  #iterator: Iterator<unknown> | AsyncIterator<unknown> | undefined;
  #buffer: unknown[] = [];
  #head = 0;
  #wanted = 0;
  #reading = false;

  /** `onProgress` is called when an async source gives an item to an empty feed, fills it, or ends. */
  constructor(source: Input<unknown>, onProgress: () => void) {
    this.#source = source;
    this.#onProgress = onProgress;
    if (Array.isArray(source)) {
      this.#buffer = Array.prototype.slice.call(source);
      this.ended = true;
    }
  }

  get available(): number {
    return this.#buffer.length - this.#head;
  }

  peek(offset: number): unknown {
    return this.#buffer[this.#head + offset];
  }

  take(count: number): unknown[] {
    const items = this.#buffer.slice(this.#head, this.#head + count);
    this.#head += count;
    this.index += count;
    if (!this.ended || this.available === 0) {
      this.#buffer = this.#buffer.slice(this.#head);
      this.#head = 0;
    }
    return items;
  }

  /** Reads towards `count` available items: at once from a sync source, in the background from an async one. */
  fill(count: number): void {
    this.#wanted = count;
    if (this.ended || this.#reading || this.available >= count) return;
    if (Symbol.asyncIterator in this.#source) void this.#readAsync(this.#source);
    else this.#readSync(this.#source);
  }

  /** Lets the source go. It is waited for only if it is not in the middle of a read, which may never end. */
  async close(): Promise<void> {
    if (this.ended) return;
    this.ended = true;
    if (this.#source instanceof Readable) this.#source.destroy();
    // The run already has its outcome, which an error from the source's clean-up must not replace.
    const closing = (async () => this.#iterator?.return?.())().catch(() => {});
    if (!this.#reading) await closing;
  }

  #readSync(source: Iterable<unknown>): void {
    const deadline = now() + READ_MS;
    this.#reading = true;
    try {
      this.#iterator ??= source[Symbol.iterator]();
      do this.#accept((this.#iterator as Iterator<unknown>).next());
      while (this.#hungry && now() < deadline);
    } catch (reason) {
      this.#fail(reason);
    }
    this.#reading = false;
  }

  async #readAsync(source: AsyncIterable<unknown>): Promise<void> {
    let deadline = now() + READ_MS;
    this.#reading = true;
    try {
      this.#iterator ??= source[Symbol.asyncIterator]();
      while (this.#hungry) {
        this.#accept(await this.#iterator.next());
        if (this.available === 1) this.#onProgress();
        if (now() < deadline) continue;
        await setImmediate();
        deadline = now() + READ_MS;
      }
    } catch (reason) {
      // A source that throws at once must not call back into the caller of `fill`.
      await undefined;
      this.#fail(reason);
    }
    this.#reading = false;
    this.#onProgress();
  }

  get #hungry(): boolean {
    return !this.ended && this.available < this.#wanted;
  }

  #accept({ done, value }: IteratorResult<unknown>): void {
    if (done) this.ended = true;
    else this.#buffer.push(value);
  }

  #fail(reason: unknown): void {
    if (!this.ended) this.failure = { reason };
    this.ended = true;
  }
}
