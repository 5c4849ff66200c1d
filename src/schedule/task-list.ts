import type { ChunkData } from '../wire/messages.js';
import type { Task } from './task.js';

/** Consecutive items that were read together and need no copying: the records of a file, numbers or short strings. */
export interface ItemGroup {
  /** The input index of the item at offset 0. */
  readonly firstIndex: number;
  /** The memory that each item is counted as. */
  readonly bytesEach: number;
  /** Whether `itemAt` has to parse the item. */
  readonly isUnparsed: boolean;
  itemAt(offset: number): unknown;
  createTask(offset: number): Task;
  /** The items as a chunk carries them. */
  encode(from: number, to: number): ChunkItems;
}

/** Returns a task's label, or nothing to leave it as it is. */
export type TaskNamer = (task: Task) => string | undefined;

export type ChunkItems = Pick<ChunkData, 'items' | 'records'>;

/**
 * Tasks that pass through the queue, a chunk and the sink together.
 *
 * For millions of quick items, making and moving a `Task` for each would be most of the main thread's work. So a list
 * may be a range of an `ItemGroup`. An item of a range gets its `Task` only when something asks for it, such as a
 * failure or a row on the board.
 */
export class TaskList {
  readonly length: number;
  /** Shared with slices, so that an item has only one task. In a range it has gaps. */
  readonly #tasks: Task[];
  readonly #group: ItemGroup | undefined;
  readonly #from: number;
  #nameTask: TaskNamer | undefined;

  static of(tasks: Task[]): TaskList {
    return new TaskList(tasks, undefined, 0, tasks.length);
  }

  /** The first `length` items of a group. */
  static range(group: ItemGroup, length: number): TaskList {
    return new TaskList([], group, 0, length);
  }

  private constructor(tasks: Task[], group: ItemGroup | undefined, from: number, to: number) {
    this.length = to - from;
    this.#tasks = tasks;
    this.#group = group;
    this.#from = from;
  }

  get isRange(): boolean {
    return this.#group !== undefined;
  }

  /** Whether this thread would have to parse an item to see it. */
  get isUnparsed(): boolean {
    return this.#group?.isUnparsed ?? false;
  }

  at(offset: number): Task {
    const at = this.#from + offset;
    const group = this.#group;
    if (group && !this.#tasks[at]) {
      this.#tasks[at] = group.createTask(at);
      this.#tasks[at].bytes = group.bytesEach;
      this.#name(this.#tasks[at]);
    }
    return this.#tasks[at];
  }

  /** Labels the tasks that exist now, and the others when they are made. */
  nameWith(nameTask: TaskNamer): void {
    this.#nameTask = nameTask;
    for (const task of this.#tasks.slice(this.#from, this.#from + this.length)) if (task) this.#name(task);
  }

  #name(task: Task): void {
    if (this.#nameTask) task.label = this.#nameTask(task) ?? task.label;
  }

  indexAt(offset: number): number {
    return this.#group ? this.#group.firstIndex + this.#from + offset : this.at(offset).index;
  }

  itemAt(offset: number): unknown {
    return this.#group ? this.#group.itemAt(this.#from + offset) : this.at(offset).item;
  }

  /** How many tasks, from `offset` on, have consecutive indexes. */
  countConsecutive(offset = 0): number {
    if (this.#group) return this.length - offset;
    let end = offset + 1;
    while (end < this.length && this.indexAt(end) === this.indexAt(end - 1) + 1) end++;
    return end - offset;
  }

  /** The memory that these items take because they have been read. */
  bytes(from = 0, to = this.length): number {
    if (this.#group) return (to - from) * this.#group.bytesEach;
    let bytes = 0;
    for (let offset = from; offset < to; offset++) bytes += this.at(offset).bytes;
    return bytes;
  }

  /** The items of a range, as a chunk carries them. Other tasks have to be packed one by one. */
  encode(): ChunkItems | undefined {
    return this.#group?.encode(this.#from, this.#from + this.length);
  }

  slice(from: number, to = this.length): TaskList {
    if (from === 0 && to >= this.length) return this;
    const part = new TaskList(
      this.#tasks,
      this.#group,
      this.#from + from,
      this.#from + Math.min(to, this.length),
    );
    part.#nameTask = this.#nameTask;
    return part;
  }

  *[Symbol.iterator](): Iterator<Task> {
    for (let offset = 0; offset < this.length; offset++) yield this.at(offset);
  }
}
