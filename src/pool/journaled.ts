import type { Journal } from '../journal/journal.js';
import type { TaskError } from '../schedule/errors.js';
import type { Input, InputConsumer } from '../schedule/input.js';
import type { Sink, Successes } from '../schedule/sink.js';
import type { Task } from '../schedule/task.js';
import { InputWrapper } from './inputs/wrapper.js';
import { SinkWrapper } from './sinks/wrapper.js';

/** Skips the items whose results a journal has. It closes the journal when the batch ends. */
export class JournaledInput extends InputWrapper {
  readonly #journal: Journal;
  #opening = false;

  constructor(inner: Input, journal: Journal) {
    super(inner);
    this.#journal = journal;
  }

  override get origin(): Input['origin'] {
    return this.#opening ? 'journal' : this.inner.origin;
  }

  override get remaining(): number {
    return this.#opening ? Infinity : this.inner.remaining;
  }

  override open(consumer: InputConsumer): void {
    super.open(consumer);
    if (this.#journal.ready) void this.#awaitJournal(this.#journal.ready);
  }

  override read(): void {
    if (!this.#opening) this.inner.read();
  }

  override accept(task: Task): void {
    const found = this.#journal.find(task.item, task.index);
    if (found) this.consumer.reuse(task, found.value);
    else this.consumer.accept(task);
  }

  override async close(): Promise<void> {
    await this.inner.close();
    this.#journal.close();
  }

  async #awaitJournal(ready: Promise<void>): Promise<void> {
    this.#opening = true;
    await ready.catch((reason) => this.consumer.onFault(reason));
    this.#opening = false;
    this.consumer.onChange();
  }
}

/** Records each outcome in a journal before the caller can see it. */
export class JournaledSink extends SinkWrapper {
  readonly #journal: Journal;

  constructor(inner: Sink, journal: Journal) {
    super(inner);
    this.#journal = journal;
  }

  onStart(task: Task): void {
    this.#journal.starting(task);
  }

  override onSuccesses(successes: Successes): void {
    const { tasks, values, indexed = [], reused } = successes;
    if (!reused) this.#journal.record(tasks, values, indexed);
    this.inner.onSuccesses(successes);
  }

  override onFailure(task: Task, error: TaskError): void {
    this.#journal.fail(task);
    this.inner.onFailure(task, error);
  }
}
