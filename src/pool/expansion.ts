import { anIterable, check, either, oneOf } from '../base/check.js';
import { Queue } from '../base/queue.js';
import type { TaskError } from '../schedule/errors.js';
import type { Input } from '../schedule/input.js';
import type { BatchOptions } from '../schedule/options.js';
import type { Sink, Successes } from '../schedule/sink.js';
import { Task } from '../schedule/task.js';
import { InputWrapper } from './inputs/wrapper.js';
import { SinkWrapper } from './sinks/wrapper.js';

type Expand = NonNullable<BatchOptions['expand']>;

const someItems = either(anIterable, oneOf(undefined));

/** At most this many added items are read at a time, so that replaying a large crawl does not block the event loop. */
const ITEMS_PER_TURN = 4096;

/** An input, followed by the items that `expand` adds. */
export class GrowingInput extends InputWrapper {
  readonly #onAdded: (item: unknown) => void;
  /** The added items that have not been read. */
  readonly #items = new Queue<unknown>();
  #read = 0;

  constructor(inner: Input, onAdded: (item: unknown) => void) {
    super(inner);
    this.#onAdded = onAdded;
  }

  override get count(): number {
    return this.inner.count + this.#read;
  }

  override get remaining(): number {
    return this.inner.fault ? 0 : this.inner.remaining + this.#items.size;
  }

  override get total(): number | undefined {
    return this.inner.total === undefined ? undefined : this.inner.total + this.#read + this.#items.size;
  }

  add(items: Iterable<unknown>): void {
    const before = this.#items.size;
    for (const item of items) {
      this.#onAdded(item);
      this.#items.push(item);
    }
    if (this.#items.size > before) this.consumer.onChange();
  }

  override read(): void {
    this.inner.read();
    if (this.inner.remaining > 0) return;
    for (let read = 0; this.remaining > 0 && this.consumer.wantsMore; read++) {
      if (read === ITEMS_PER_TURN) return void setImmediate(() => this.consumer.onChange());
      const task = new Task(this.count, this.#items.shift());
      this.#read++;
      this.consumer.accept(task);
    }
  }
}

/** Calls `expand` for each result, and adds what it returns to the input. */
export class ExpandingSink extends SinkWrapper {
  readonly #input: GrowingInput;
  readonly #expand: Expand;
  /** Results that wait for an earlier item, so that new items get the indexes that a plain loop would give them. */
  readonly #early = new Map<number, { item: unknown; value: unknown } | 'failed'>();
  #nextIndex = 0;

  constructor(inner: Sink, input: GrowingInput, expand: Expand) {
    super(inner);
    this.#input = input;
    this.#expand = expand;
  }

  override onSuccesses(successes: Successes): void {
    this.inner.onSuccesses(successes);
    for (const [at, { index, item }] of [...successes.tasks].entries())
      this.#settle(index, { item, value: successes.values[at] });
  }

  override onFailure(task: Task, error: TaskError): void {
    this.inner.onFailure(task, error);
    if (!this.stopsAtFailure) this.#settle(task.index, 'failed');
  }

  #settle(index: number, outcome: { item: unknown; value: unknown } | 'failed'): void {
    this.#early.set(this.backpressure?.ordered === false ? this.#nextIndex : index, outcome);
    for (let next = this.#early.get(this.#nextIndex); next; next = this.#early.get(this.#nextIndex)) {
      this.#early.delete(this.#nextIndex++);
      if (next === 'failed') continue;
      const items = this.#expand(next.value, next.item);
      check('expand()', items, someItems);
      if (items) this.#input.add(items);
    }
  }
}
