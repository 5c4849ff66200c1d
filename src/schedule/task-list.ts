import type { Task } from './task.js';

/** Records that were read together. */
export interface RecordGroup {
  readonly texts: readonly string[];
  /** The input index of the first record. */
  readonly firstIndex: number;
  /** The memory that each record is counted as. */
  readonly bytesEach: number;
  /** The task for `texts[offset]`. It is the same object each time. */
  taskAt(offset: number): Task;
}

/**
 * Consecutive records that have not been tried yet, with no object for each.
 *
 * On a big file, making and moving a `Task` for every record would be most of the main thread's work. So records pass
 * through the queue, a chunk and the sink as a range. A record gets its `Task` only when something asks for it, such
 * as a failure, a row on the board, or a chunk that is taken back.
 */
export class TaskRange {
  readonly length: number;
  readonly #group: RecordGroup;
  readonly #from: number;

  constructor(group: RecordGroup, from: number, to: number) {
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

  texts(): string[] {
    return this.#group.texts.slice(this.#from, this.#from + this.length);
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
