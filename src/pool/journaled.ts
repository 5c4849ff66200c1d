import { type OutputSyntax, type ResultFormatter, resultFormatter } from '../files/output/formatter.js';
import { joinOutputs } from '../files/output/outputs.js';
import type { Finding, Found, Journal } from '../journal/journal.js';
import type { TaskError } from '../schedule/errors.js';
import type { Input, InputConsumer } from '../schedule/input.js';
import type { Sink, Successes } from '../schedule/sink.js';
import type { Task } from '../schedule/task.js';
import { TaskList } from '../schedule/task-list.js';
import { reportFailure } from '../watch/reports.js';
import { JsonValue, toStore } from '../wire/small-json.js';
import { InputWrapper } from './inputs/wrapper.js';
import { SinkWrapper } from './sinks/wrapper.js';

/** Fewer records than this are passed on as single tasks, which can share a chunk with others. */
const MIN_RANGE = 32;
/** Nothing more is read while this many items wait for a cache to hash their files. */
const MAX_WAITING = 64;

/** Skips the items whose results a journal has. It closes the journal when the batch ends. */
export class JournaledInput extends InputWrapper {
  readonly #journal: Journal;
  readonly #formatter: ResultFormatter | undefined;
  #opening = false;
  #isClosed = false;
  /** How many items wait for their own lookup or for an earlier one, and a promise that all have been passed on. */
  #waiting = 0;
  #passedOn: Promise<void> | undefined;

  /** With `output`, a reused result is passed on as finished output. */
  constructor(inner: Input, journal: Journal, output: OutputSyntax | undefined) {
    super(inner);
    this.#journal = journal;
    this.#formatter = output && resultFormatter(output);
  }

  override get origin(): Input['origin'] {
    if (this.#opening) return 'journal';
    return this.#waiting > 0 ? 'source' : this.inner.origin;
  }

  override get remaining(): number {
    return this.#opening ? Infinity : this.inner.remaining + this.#waiting;
  }

  override get wantsMore(): boolean {
    return this.#waiting < MAX_WAITING && this.consumer.wantsMore;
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
    if (found instanceof Promise || this.#waiting > 0) this.#passOnLater(task, found);
    else this.#passOn(task, found, found && this.#formatter?.prepare(task.item));
  }

  /** With a journal, only parsed records come as a range. */
  override acceptRange(range: TaskList, items: readonly unknown[]): void {
    // The records from `start` on are either all reused, with these results, or all to be run.
    let start = 0;
    let results: Found[] = [];
    const passOnBefore = (end: number): void => {
      if (end === start) return;
      const part = range.slice(start, end);
      if (results.length > 0) this.#reuse(part, results, (at) => this.#formatter?.prepare(items[start + at]));
      else if (part.length >= MIN_RANGE) this.consumer.acceptRange(part);
      else for (const task of part) this.consumer.accept(task);
      start = end;
      results = [];
    };

    const findings = this.#journal.findRecords(items, range.indexAt(0));
    for (let at = 0; at < range.length; at++) {
      const found = findings[at];
      if (found instanceof Promise || this.#waiting > 0) {
        passOnBefore(at);
        this.#passOnLater(range.at(start++), found);
        continue;
      }
      const isReusing = results.length > 0;
      if (found ? !isReusing : isReusing) passOnBefore(at);
      if (found) results.push(found);
    }
    passOnBefore(range.length);
  }

  override async close(): Promise<void> {
    this.#isClosed = true;
    try {
      await this.inner.close();
      await this.#journal.flush();
    } finally {
      this.#journal.close();
    }
  }

  #passOn(task: Task, found: Found | undefined, prepared: unknown): void {
    if (found) this.#reuse(TaskList.of([task]), [found], () => prepared);
    else this.consumer.accept(task);
  }

  /** Lookups overlap, but the tasks keep their order. */
  #passOnLater(task: Task, finding: Finding): void {
    const prepared = task.rejection ? undefined : this.#formatter?.prepare(task.item);
    this.#waiting++;
    this.#passedOn = Promise.all([finding, this.#passedOn])
      .then(([found]) => {
        if (!this.#isClosed) this.#passOn(task, found, prepared);
      })
      .catch((reason) => this.consumer.onFault(reason))
      .then(() => {
        this.#waiting--;
        this.consumer.onChange();
      });
    this.consumer.expect?.(task);
  }

  /** `preparedAt` gives the formatter's version of a task's item. */
  #reuse(tasks: TaskList, results: readonly Found[], preparedAt: (offset: number) => unknown): void {
    const formatter = this.#formatter;
    const counts = results.map((found) => found.counts);
    if (!formatter) {
      this.consumer.reuse({ tasks, values: results.map(({ value }) => value), counts });
      return;
    }
    const outputs = results.map((found, at) =>
      found instanceof JsonValue && formatter.formatJson
        ? formatter.formatJson(tasks.indexAt(at), preparedAt(at), found.json)
        : formatter.format(tasks.indexAt(at), preparedAt(at), found.value),
    );
    this.consumer.reuse({ tasks, values: [], outputs: joinOutputs(outputs), counts });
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
    const { tasks, values, indexed = [], counts } = successes;
    this.#journal.record(
      journaledTasks(tasks),
      this.#isFormatted ? values.map(toStore) : values,
      indexed,
      counts,
    );
    this.inner.onSuccesses(successes);
  }

  override onFailure(task: Task, error: TaskError): void {
    this.#journal.fail(reportFailure(task, error));
    this.inner.onFailure(task, error);
  }
}
