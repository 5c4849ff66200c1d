import { Task } from '../../schedule/task.js';
import { type ItemGroup, TaskList } from '../../schedule/task-list.js';
import { sizeOf } from '../../wire/pack.js';
import { SourceInput } from './source.js';

/** A range is never split for its size in bytes, so it takes no string that is longer than this. */
const SHORT_STRING = 256;

function fitsRange(item: unknown): boolean {
  return typeof item === 'number' || (typeof item === 'string' && item.length <= SHORT_STRING);
}

/** The items of an array, as it was when the batch began. */
export class ArrayInput extends SourceInput {
  readonly origin = 'memory';
  /** A copy of the array. The place of an item that has been read is free for other use. */
  readonly items: unknown[];
  readonly #length: number;
  #givesRanges: boolean;

  /** With `givesRanges`, numbers and short strings are read in ranges, until another kind of item turns up. */
  constructor(array: readonly unknown[], total: number | undefined, givesRanges: boolean) {
    super(total ?? array.length);
    this.#givesRanges = givesRanges;
    this.items = Object.getPrototypeOf(array) === Array.prototype ? array.slice() : Array.from(array);
    this.#length = this.items.length;
    if (this.#length === 0) this.end();
  }

  override get remaining(): number {
    return this.ended ? 0 : this.#length - this.count;
  }

  protected readNext(): boolean {
    const range = this.#givesRanges ? this.#nextRange() : undefined;
    if (range) this.giveRange(range);
    else this.give(new Task(this.count, this.items[this.count]));
    if (this.count === this.#length) this.end();
    return true;
  }

  /** One chunk of items. With more, a stream would run on after its reader has slowed down. */
  #nextRange(): TaskList | undefined {
    const { chunkSize, readLimit } = this.consumer;
    const items = this.items.slice(this.count, Math.min(this.count + chunkSize, readLimit));
    let bytes = 0;
    for (const item of items) {
      this.#givesRanges = fitsRange(item);
      if (!this.#givesRanges) return undefined;
      bytes += sizeOf(item);
    }
    const firstIndex = this.count;
    const group: ItemGroup = {
      firstIndex,
      bytesEach: Math.ceil(bytes / items.length),
      isUnparsed: false,
      itemAt: (offset) => items[offset],
      createTask: (offset) => new Task(firstIndex + offset, items[offset]),
      encode: (from, to) => ({ items: items.slice(from, to) }),
    };
    return TaskList.range(group, items.length);
  }
}
