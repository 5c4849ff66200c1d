import type { Task } from './task.js';

/** Items that were read together, and can be sent as they are: the texts of records, or other scalars. */
export class ItemGroup {
  readonly items: readonly unknown[];
  /** The input index of the first item. */
  readonly firstIndex: number;
  /** The memory that each item is counted as. */
  readonly bytesEach: number;
  readonly #createTask: (index: number, offset: number) => Task;
  readonly #tasks = new Map<number, Task>();

  constructor(
    items: readonly unknown[],
    firstIndex: number,
    bytesEach: number,
    createTask: (index: number, offset: number) => Task,
  ) {
    this.items = items;
    this.firstIndex = firstIndex;
    this.bytesEach = bytesEach;
    this.#createTask = createTask;
  }

  /** The task for `items[offset]`. It is the same object each time. */
  taskAt(offset: number): Task {
    let task = this.#tasks.get(offset);
    if (!task) {
      task = this.#createTask(this.firstIndex + offset, offset);
      task.bytes = this.bytesEach;
      this.#tasks.set(offset, task);
    }
    return task;
  }
}

/**
 * Consecutive items that have not been tried yet, with no object for each.
 *
 * For millions of quick items, making and moving a `Task` for each would be most of the main thread's work. So they pass
 * through the queue, a chunk and the sink as a range. An item gets its `Task` only when something asks for it, such
 * as a failure, a row on the board, or a chunk that is taken back.
 */
export class TaskRange {
  readonly length: number;
  readonly #group: ItemGroup;
  readonly #from: number;

  constructor(group: ItemGroup, from: number, to: number) {
    this.length = to - from;
    this.#group = group;
    this.#from = from;
  }

  get firstIndex(): number {
    return this.#group.firstIndex + this.#from;
  }

  get bytes(): number {
    return this.length * this.#group.bytesEach;
  }

  items(): unknown[] {
    return this.#group.items.slice(this.#from, this.#from + this.length);
  }

  at(offset: number): Task {
    return this.#group.taskAt(this.#from + offset);
  }

  slice(from: number, to = this.length): TaskRange {
    return new TaskRange(this.#group, this.#from + from, this.#from + Math.min(to, this.length));
  }

  *[Symbol.iterator](): Iterator<Task> {
    for (let offset = 0; offset < this.length; offset++) yield this.at(offset);
  }
}

export type TaskList = readonly Task[] | TaskRange;

export function taskAt(tasks: TaskList, offset: number): Task {
  return tasks instanceof TaskRange ? tasks.at(offset) : tasks[offset];
}

/** The input index of a task in the list. */
export function inputIndexAt(tasks: TaskList, offset: number): number {
  return tasks instanceof TaskRange ? tasks.firstIndex + offset : tasks[offset].index;
}

/** How many tasks, from `offset` on, have consecutive indexes. */
export function countConsecutive(tasks: TaskList, offset = 0): number {
  if (tasks instanceof TaskRange) return tasks.length - offset;
  let end = offset + 1;
  while (end < tasks.length && tasks[end].index === tasks[end - 1].index + 1) end++;
  return end - offset;
}

/** The memory that the items take because they have been read. */
export function itemBytesOf(tasks: TaskList): number {
  if (tasks instanceof TaskRange) return tasks.bytes;
  let bytes = 0;
  for (const task of tasks) bytes += task.bytes;
  return bytes;
}
