import { type OutputSyntax, type ResultFormatter, resultFormatter } from '../files/output/formatter.js';
import type { BlockSummarizer } from '../journal/blocks/summarizer.js';
import type { Journal } from '../journal/journal.js';
import type { TaskError } from '../schedule/errors.js';
import type { Input, InputConsumer } from '../schedule/input.js';
import type { Sink, Successes } from '../schedule/sink.js';
import type { Task } from '../schedule/task.js';
import { JsonValue } from '../wire/small-json.js';
import { outputIn, valueIn } from '../wire/with-value.js';
import { RecordInput, RecordTask } from './inputs/records.js';
import { InputWrapper } from './inputs/wrapper.js';
import { SinkWrapper } from './sinks/wrapper.js';

/** Skips the items whose results a journal has. It closes the journal when the batch ends. */
export class JournaledInput extends InputWrapper {
  readonly #journal: Journal;
  readonly #formatter: ResultFormatter | undefined;
  readonly #summarizer: BlockSummarizer | undefined;
  #opening = false;

  /** `source` is the input at the bottom of `inner`. With `output`, a reused result is passed on as finished output. */
  constructor(inner: Input, source: Input, journal: Journal, output: OutputSyntax | undefined) {
    super(inner);
    this.#journal = journal;
    this.#formatter = output && resultFormatter(output);
    if (source instanceof RecordInput) {
      this.#summarizer = journal.createSummarizer(output);
      source.summarizeWith(this.#summarizer);
    }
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
    // A record that cannot be parsed has no item to look up.
    if (task.rejection) {
      this.consumer.accept(task);
      return;
    }
    const found =
      task instanceof RecordTask && task.summary
        ? this.#journal.findRecord(task, task.summary, task.offset)
        : this.#journal.find(task.item, task.index);
    if (found) this.consumer.reuse(task, this.#resultFor(task, found));
    else this.consumer.accept(task);
  }

  override async close(): Promise<void> {
    this.#summarizer?.close();
    await this.inner.close();
    this.#journal.close();
  }

  #resultFor(task: Task, found: { value: unknown }): unknown {
    const formatter = this.#formatter;
    if (!formatter) return found.value;
    const prepared =
      task instanceof RecordTask && task.summary?.prepared
        ? (task.summary.prepared[task.offset] ?? task.snapshot)
        : formatter.prepare(task.item);
    return found instanceof JsonValue && formatter.formatJson
      ? formatter.formatJson(task.index, prepared, found.json)
      : formatter.format(task.index, prepared, found.value);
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
  readonly #isFormatted: boolean;

  /** With `isFormatted`, each worker's result is an output together with the value that it was made from. */
  constructor(inner: Sink, journal: Journal, isFormatted: boolean) {
    super(inner);
    this.#journal = journal;
    this.#isFormatted = isFormatted;
  }

  onStart(task: Task): void {
    this.#journal.starting(task);
  }

  override onSuccesses(successes: Successes): void {
    if (successes.reused) {
      this.inner.onSuccesses(successes);
      return;
    }
    const { tasks, values, indexed = [] } = successes;
    this.#journal.record(Array.from(tasks), this.#isFormatted ? values.map(valueIn) : values, indexed);
    this.inner.onSuccesses(this.#isFormatted ? { ...successes, values: values.map(outputIn) } : successes);
  }

  override onFailure(task: Task, error: TaskError): void {
    this.#journal.fail(task);
    this.inner.onFailure(task, error);
  }
}
