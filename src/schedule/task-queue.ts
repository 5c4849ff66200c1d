import { Queue } from '../base/queue.js';
import { Heap } from './heap.js';
import type { Task } from './task.js';
import { TaskList } from './task-list.js';

/**
 * The tasks of a batch that are waiting to be sent. The earliest go first, because ordered output waits for them.
 * Each entry is one task or a range.
 */
export class TaskQueue {
  /** The tasks that have never been sent. */
  readonly #unsent = new Queue<TaskList>();
  #newTasks = 0;
  #newBytes = 0;
  /** The tasks that were taken back from a lane, or are to be retried. */
  #returned: Heap<TaskList> | undefined;
  #returnedTasks = 0;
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
    return this.#newTasks + this.#returnedTasks;
  }

  /** How many tasks are waiting for their retry delay to pass. */
  get delayed(): number {
    return this.#delayed?.size ?? 0;
  }

  get first(): TaskList | undefined {
    return this.#returned?.first ?? this.#unsent.first;
  }

  add(entry: TaskList): void {
    this.#unsent.push(entry);
    this.#newTasks += entry.length;
    this.#newBytes += entry.bytes();
  }

  /** Adds tasks that have been sent before. */
  putBack(tasks: TaskList): void {
    this.#returned ??= new Heap((a, b) => a.indexAt(0) < b.indexAt(0));
    this.#returnedTasks += tasks.length;
    if (tasks.isRange) this.#returned.add(tasks);
    else for (const task of tasks) this.#returned.add(TaskList.of([task]));
  }

  putBackLater(task: Task, ms: number, onAdded: () => void): void {
    const add = (): void => {
      this.#delayed?.delete(task);
      this.putBack(TaskList.of([task]));
      onAdded();
    };
    this.#delayed ??= new Map();
    this.#delayed.set(task, setTimeout(add, ms));
  }

  /** Removes and returns up to `limit` tasks of the first entry. */
  shift(limit: number): TaskList {
    const entry = this.first as TaskList;
    const taken = entry.slice(0, limit);
    const rest = taken === entry ? undefined : entry.slice(limit);
    if (this.#returned?.size) {
      this.#returned.take();
      if (rest) this.#returned.add(rest);
      this.#returnedTasks -= taken.length;
      return taken;
    }
    if (rest) this.#unsent.set(0, rest);
    else this.#unsent.shift();
    this.#newTasks -= taken.length;
    this.#newBytes -= taken.bytes();
    return taken;
  }

  /** Removes and returns the tasks whose index is `index` or more, including the delayed ones. */
  removeFrom(index: number): TaskList[] {
    const removed: TaskList[] = [];
    const split = (entry: TaskList, keep: (kept: TaskList) => void): void => {
      const count = Math.max(0, index - entry.indexAt(0));
      if (count > 0) keep(entry.slice(0, count));
      if (count < entry.length) removed.push(entry.slice(count));
    };
    this.#newTasks = this.#newBytes = this.#returnedTasks = 0;
    for (const entry of this.#returned?.clear() ?? []) split(entry, (kept) => this.putBack(kept));
    for (const [task, timer] of this.#delayed ?? []) {
      if (task.index < index) continue;
      clearTimeout(timer);
      this.#delayed?.delete(task);
      removed.push(TaskList.of([task]));
    }
    for (const entry of this.#unsent.clear()) split(entry, (kept) => this.add(kept));
    return removed;
  }
}
