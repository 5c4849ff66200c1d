import { Heap } from './heap.js';
import type { Task } from './task.js';
import { TaskRange } from './task-list.js';

/** The tasks of a batch that are waiting to be sent. The earliest go first, because ordered output waits for them. */
export class TaskQueue {
  /** The tasks that have never been sent, from `#head` on. */
  #tasks: (Task | TaskRange | undefined)[] = [];
  #head = 0;
  #tail = 0;
  #newTasks = 0;
  #newBytes = 0;
  /** The tasks that were taken back from a lane, or are to be retried. */
  #returned: Heap<Task> | undefined;
  #delayed: Map<Task, NodeJS.Timeout> | undefined;

  /** How many tasks have never been sent. */
  get newTasks(): number {
    return this.#newTasks;
  }

  /** The memory that those tasks take. */
  get newBytes(): number {
    return this.#newBytes;
  }

  /** How many tasks can be sent now. */
  get size(): number {
    return this.#newTasks + (this.#returned?.size ?? 0);
  }

  /** How many tasks are waiting for their retry delay to pass. */
  get delayed(): number {
    return this.#delayed?.size ?? 0;
  }

  get first(): Task | undefined {
    const first = this.#returned?.first ?? (this.#newTasks > 0 ? this.#tasks[this.#head] : undefined);
    return first instanceof TaskRange ? first.at(0) : first;
  }

  get startsWithRange(): boolean {
    return !this.#returned?.size && this.#tasks[this.#head] instanceof TaskRange;
  }

  add(entry: Task | TaskRange): void {
    this.#tasks[this.#tail++] = entry;
    this.#newTasks += entry instanceof TaskRange ? entry.length : 1;
    this.#newBytes += entry.bytes;
  }

  /** Adds a task that has been sent before. */
  putBack(task: Task): void {
    this.#returned ??= new Heap((a, b) => a.index < b.index);
    this.#returned.add(task);
  }

  putBackLater(task: Task, ms: number, onAdded: () => void): void {
    const add = (): void => {
      this.#delayed?.delete(task);
      this.putBack(task);
      onAdded();
    };
    this.#delayed ??= new Map();
    this.#delayed.set(task, setTimeout(add, ms));
  }

  /** Removes `first`. */
  shift(): void {
    if (this.#returned?.take() || this.shiftRange(1)) return;
    this.#newTasks--;
    this.#newBytes -= (this.#tasks[this.#head] as Task).bytes;
    this.#dropHead();
  }

  /** Removes and returns up to `limit` tasks, if the queue starts with a range. */
  shiftRange(limit: number): TaskRange | undefined {
    if (!this.startsWithRange) return undefined;
    const range = this.#tasks[this.#head] as TaskRange;
    const taken = range.slice(0, limit);
    this.#newTasks -= taken.length;
    this.#newBytes -= taken.bytes;
    if (taken.length < range.length) this.#tasks[this.#head] = range.slice(limit);
    else this.#dropHead();
    return taken;
  }

  /** Removes and returns the tasks whose index is `index` or more, including the delayed ones. */
  removeFrom(index: number): Task[] {
    const removed: Task[] = [];
    const returned = this.#returned?.clear() ?? [];
    const unsent = this.#tasks.flatMap((entry) => (entry instanceof TaskRange ? [...entry] : (entry ?? [])));
    this.#tasks = [];
    this.#head = this.#tail = this.#newTasks = this.#newBytes = 0;
    for (const task of returned) {
      if (task.index >= index) removed.push(task);
      else this.putBack(task);
    }
    for (const [task, timer] of this.#delayed ?? []) {
      if (task.index < index) continue;
      clearTimeout(timer);
      this.#delayed?.delete(task);
      removed.push(task);
    }
    for (const task of unsent) {
      if (task.index >= index) removed.push(task);
      else this.add(task);
    }
    return removed;
  }

  #dropHead(): void {
    this.#tasks[this.#head++] = undefined;
    if (this.#head === this.#tail) this.#head = this.#tail = 0;
    else if (this.#head > 1024 && this.#head * 2 > this.#tail) {
      this.#tasks = this.#tasks.slice(this.#head, this.#tail);
      this.#tail -= this.#head;
      this.#head = 0;
    }
  }
}
