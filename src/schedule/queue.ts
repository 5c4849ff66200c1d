import { Heap } from './heap.js';
import type { Task } from './task.js';

/** The tasks of a batch that are waiting to be sent. The earliest go first, since ordered output waits for them. */
export class Queue {
  /** How many have never been sent, and the memory that they take. */
  fresh = 0;
  freshBytes = 0;
  #tasks: (Task | undefined)[] = [];
  #head = 0;
  /** Those that were taken back, or are to be retried. */
  #again: Heap<Task> | undefined;
  #delayed: Map<Task, NodeJS.Timeout> | undefined;

  /** How many can be sent now. */
  get size(): number {
    return this.fresh + (this.#again?.size ?? 0);
  }

  /** How many wait for the time of their retry. */
  get delayed(): number {
    return this.#delayed?.size ?? 0;
  }

  get empty(): boolean {
    return this.size === 0 && !this.#delayed?.size;
  }

  get first(): Task | undefined {
    return this.#again?.first ?? (this.fresh > 0 ? this.#tasks[this.#head] : undefined);
  }

  add(task: Task): void {
    this.#tasks[this.#head + this.fresh++] = task;
    this.freshBytes += task.bytes;
  }

  addAgain(task: Task): void {
    this.#again ??= new Heap((a, b) => a.index < b.index);
    this.#again.add(task);
  }

  addLater(task: Task, ms: number, onAdded: () => void): void {
    const add = (): void => {
      this.#delayed?.delete(task);
      this.addAgain(task);
      onAdded();
    };
    this.#delayed ??= new Map();
    this.#delayed.set(task, setTimeout(add, ms));
  }

  /** Removes `first`. */
  shift(): void {
    if (this.#again?.take()) return;
    this.freshBytes -= (this.#tasks[this.#head] as Task).bytes;
    this.#tasks[this.#head++] = undefined;
    if (--this.fresh === 0) this.#head = 0;
    else if (this.#head > 1024 + this.fresh) {
      this.#tasks = this.#tasks.slice(this.#head, this.#head + this.fresh);
      this.#head = 0;
    }
  }

  /** Takes all, those that are delayed too. */
  clear(): Task[] {
    const fresh = this.#tasks.slice(this.#head, this.#head + this.fresh) as Task[];
    const tasks = [...(this.#again?.clear() ?? []), ...(this.#delayed?.keys() ?? []), ...fresh];
    for (const timer of this.#delayed?.values() ?? []) clearTimeout(timer);
    this.#delayed = undefined;
    this.#tasks = [];
    this.#head = this.fresh = this.freshBytes = 0;
    return tasks;
  }
}
