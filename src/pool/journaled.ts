import { type OutputSyntax, type ResultFormatter, resultFormatter } from '../files/output/formatter.js';
import type { Journal } from '../journal/journal.js';
import type { TaskError } from '../schedule/errors.js';
import type { Input, InputConsumer } from '../schedule/input.js';
import type { Sink, Successes } from '../schedule/sink.js';
import type { Task } from '../schedule/task.js';
import { TaskList } from '../schedule/task-list.js';
import { joinOutputs } from '../wire/outputs.js';
import { JsonValue, toStore } from '../wire/small-json.js';
import { InputWrapper } from './inputs/wrapper.js';
import { SinkWrapper } from './sinks/wrapper.js';

/** Fewer records than this are passed on as single tasks, which can share a chunk with others. */
const MIN_RANGE = 32;

/** Skips the items whose results a journal has. It closes the journal when the batch ends. */
export class JournaledInput extends InputWrapper {
  readonly #journal: Journal;
  readonly #formatter: ResultFormatter | undefined;
  #opening = false;

  /** With `output`, a reused result is passed on as finished output. */
  constructor(inner: Input, journal: Journal, output: OutputSyntax | undefined) {
    super(inner);
    this.#journal = journal;
    this.#formatter = output && resultFormatter(output);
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
    const found = task.rejection ? undefined : this.#journal.find(task.item, task.index);
    if (found)
      this.#reuse(TaskList.of([task]), [
        this.#resultOf(found, task.index, this.#formatter?.prepare(task.item)),
      ]);
    else this.consumer.accept(task);
  }

  /** With a journal, only parsed records come as a range. */
  override acceptRange(range: TaskList, items: readonly unknown[]): void {
    // The records from `start` on are either all reused, with these results, or all to be run.
    let start = 0;
    let results: unknown[] = [];
    const passOnBefore = (end: number): void => {
      if (end > start) this.#passOn(range.slice(start, end), results);
      start = end;
      results = [];
    };

    for (let at = 0; at < range.length; at++) {
      const index = range.indexAt(at);
      const found = this.#journal.find(items[at], index, true);
      const isReusing = results.length > 0;
      if (found ? !isReusing : isReusing) passOnBefore(at);
      if (found) results.push(this.#resultOf(found, index, this.#formatter?.prepare(items[at])));
    }
    passOnBefore(range.length);
  }

  override async close(): Promise<void> {
    await this.inner.close();
    this.#journal.close();
  }

  #passOn(range: TaskList, results: readonly unknown[]): void {
    if (results.length > 0) this.#reuse(range, results);
    else if (range.length >= MIN_RANGE) this.consumer.acceptRange(range);
    else for (const task of range) this.consumer.accept(task);
  }

  #reuse(tasks: TaskList, results: readonly unknown[]): void {
    const outputs = this.#formatter && joinOutputs(results as (string | Uint8Array)[]);
    this.consumer.reuse({ tasks, values: outputs ? [] : results, outputs });
  }

  /** The stored value, or else its output. `prepared` is the formatter's version of the item. */
  #resultOf(found: { value: unknown }, index: number, prepared: unknown): unknown {
    const formatter = this.#formatter;
    if (!formatter) return found.value;
    return found instanceof JsonValue && formatter.formatJson
      ? formatter.formatJson(index, prepared, found.json)
      : formatter.format(index, prepared, found.value);
  }

  async #awaitJournal(ready: Promise<void>): Promise<void> {
    this.#opening = true;
    await ready.catch((reason) => this.consumer.onFault(reason));
    this.#opening = false;
    this.consumer.onChange();
  }
}

/** A record in a range. Its `Task` is only made if the journal asks for the item. */
class RangeMember {
  readonly index: number;
  readonly #range: TaskList;

  constructor(range: TaskList, at: number) {
    this.index = range.indexAt(at);
    this.#range = range;
  }

  get item(): unknown {
    return this.#range.itemAt(this.index - this.#range.indexAt(0));
  }
}

function journaledTasks(tasks: TaskList): readonly (Task | RangeMember)[] {
  if (!tasks.isRange) return [...tasks];
  const members: RangeMember[] = [];
  for (let at = 0; at < tasks.length; at++) members.push(new RangeMember(tasks, at));
  return members;
}

/** Records each outcome in a journal before the caller can see it. */
export class JournaledSink extends SinkWrapper {
  readonly #journal: Journal;
  readonly #isFormatted: boolean;

  /** With `isFormatted`, the workers send each value `forJournal`, beside its output. */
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
    this.#journal.record(journaledTasks(tasks), this.#isFormatted ? values.map(toStore) : values, indexed);
    this.inner.onSuccesses(successes);
  }

  override onFailure(task: Task, error: TaskError): void {
    this.#journal.fail(task);
    this.inner.onFailure(task, error);
  }
}
