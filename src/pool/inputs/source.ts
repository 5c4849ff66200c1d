import { now } from '../../base/clock.js';
import type { Input, InputConsumer } from '../../schedule/input.js';
import type { Fault } from '../../schedule/sink.js';
import type { Task } from '../../schedule/task.js';
import type { TaskList } from '../../schedule/task-list.js';

/** A source is read for at most this many ms at a time, so that a slow one delays neither timers nor finished items. */
export const READ_MS = 5;

/** An input that reads the caller's items. A subclass says how to get the next one. */
export abstract class SourceInput implements Input {
  abstract readonly origin: Input['origin'];
  protected consumer!: InputConsumer;
  #count: number;
  #total: number | undefined;
  #ended = false;
  #fault: Fault | undefined;
  #pendingChange: NodeJS.Immediate | undefined;

  /** `total` is the expected number of items, until the end of the source shows the real one. */
  constructor(total: number | undefined, firstIndex = 0) {
    this.#count = firstIndex;
    this.#total = total;
  }

  get count(): number {
    return this.#count;
  }

  get remaining(): number {
    return this.#ended ? 0 : Infinity;
  }

  get total(): number | undefined {
    return this.#total;
  }

  get fault(): Fault | undefined {
    return this.#fault;
  }

  open(consumer: InputConsumer): void {
    this.consumer = consumer;
  }

  read(): void {
    let deadline: number | undefined;
    try {
      for (let read = 1; !this.#ended && this.consumer.wantsMore && this.readNext(); read++) {
        // Reading the clock costs more than most items do.
        if (read === 1 || (read > 16 && read % 16 !== 0)) continue;
        deadline ??= now() + READ_MS;
        if (now() > deadline) {
          this.notifySoon();
          return;
        }
      }
    } catch (reason) {
      this.end({ reason });
    }
  }

  close(): Promise<void> | undefined {
    clearImmediate(this.#pendingChange);
    if (this.#ended) return undefined;
    this.#ended = true;
    // The batch already has its outcome, and an error from the source's clean-up must not replace it.
    return this.release()?.catch(() => {});
  }

  /** Gives the next task or ends the input. Returns false if nothing more can be read right now. */
  protected abstract readNext(): boolean;

  /** Releases a source that has not been read to its end. */
  protected release(): Promise<void> | undefined {
    return undefined;
  }

  protected get ended(): boolean {
    return this.#ended;
  }

  /** Passes on a task, whose index must be `count`. */
  protected give(task: Task): void {
    this.#count++;
    try {
      this.consumer.accept(task);
    } catch (reason) {
      // This is no error of the source, after which the earlier items would still run.
      this.consumer.onFault(reason);
    }
  }

  protected giveRange(range: TaskList, items?: readonly unknown[]): void {
    this.#count += range.length;
    try {
      this.consumer.acceptRange(range, items);
    } catch (reason) {
      this.consumer.onFault(reason);
    }
  }

  protected end(fault?: Fault): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#fault = fault;
    if (!fault) this.#total = this.#count;
  }

  protected notifySoon(): void {
    this.#pendingChange ??= setImmediate(() => {
      this.#pendingChange = undefined;
      this.consumer.onChange();
    });
  }
}
