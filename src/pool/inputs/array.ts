import { Task } from '../../schedule/task.js';
import { SourceInput } from './source.js';

/** The items of an array, as it was when the batch began. */
export class ArrayInput extends SourceInput {
  readonly origin = 'memory';
  /** A copy of the array. The place of an item that has been read is free for other use. */
  readonly items: unknown[];
  readonly #length: number;

  constructor(array: readonly unknown[], total = array.length) {
    super(total);
    this.items = Object.getPrototypeOf(array) === Array.prototype ? array.slice() : Array.from(array);
    this.#length = this.items.length;
    if (this.#length === 0) this.end();
  }

  override get remaining(): number {
    return this.ended ? 0 : this.#length - this.count;
  }

  protected readNext(): boolean {
    this.give(new Task(this.count, this.items[this.count]));
    if (this.count === this.#length) this.end();
    return true;
  }
}
