import { check, MAX_DELAY, numberIn } from '../base/check.js';
import { now } from '../base/clock.js';
import { failedResult } from '../engines/engine.js';
import type { Journal } from '../journal/journal.js';
import { unpackError } from '../wire/errors.js';
import type { Failure, TaskDetails, TaskResults } from '../wire/messages.js';
import { onAbort } from './abort.js';
import { SentChunk } from './chunk.js';
import { TaskError } from './errors.js';
import { MOVED } from './events.js';
import { Feed } from './feed.js';
import type { BatchOptions, Input } from './options.js';
import type { Pace } from './pace.js';
import { Queue } from './queue.js';
import { ReadAhead, weigh } from './read-ahead.js';
import type { Scheduler } from './scheduler.js';
import { labelOf, type Task } from './task.js';

export const aDelay = numberIn(0, MAX_DELAY);

/** Where a batch's outcomes go. Each item reaches it at most once, in any order. */
export interface Sink {
  /** Whether a reader takes the outcomes, and the work is to stay a bounded way ahead of it. */
  readonly streams?: boolean;
  /** Whether that reader may still print what it has taken, which belongs above the batch's total. */
  printing?(): boolean;
  /** Whether the first failure cancels the batch. */
  readonly stopsAtFailure?: boolean;
  /** `bytes` is for the batch's `readAhead` to be told once the outcome is taken. */
  succeeded(task: Task, value: unknown, bytes: number): void;
  failed(task: Task, error: TaskError, bytes: number): void;
  /** The batch was cancelled before the task had an outcome. */
  dropped?(task: Task, reason: unknown): void;
  /** Nothing of the batch is left. With a `fault`, it was ended for that reason. */
  ended?(fault: { reason: unknown } | undefined): void;
}

/** All the items of one `map` or `stream`, or calls of `run` that follow one another with the same options. */
export class Batch {
  readonly scheduler: Scheduler;
  readonly options: BatchOptions;
  readonly sink: Sink;
  readonly pace: Pace;
  readonly journal: Journal | undefined;
  readonly readAhead: ReadAhead | undefined;
  readonly feed: Feed | undefined;
  readonly queue = new Queue();
  /** Whether it is made of calls. */
  readonly calls: boolean;
  /** Whether no item may run twice unasked. */
  readonly once: boolean;
  readonly priority: number;
  /** Its place among the batches of its priority, and whether it is in their line now. The dispatcher keeps these. */
  turn = 0;
  inLine = false;

  /** The number of items, where that is known. */
  total: number | undefined;
  succeeded = 0;
  failed = 0;
  retried = 0;
  /** Results that came from the journal. */
  reused = 0;
  /** The tasks that are with the lanes. */
  sent = 0;
  cancelled = false;
  /** Whether it takes no more part in the work. */
  over = false;
  /** Whether it is waiting for its journal, and whether it is inside a read of its source. */
  opening = false;
  reading = false;

  #chunks = 0;
  #fault: { reason: unknown } | undefined;
  #stopListening: (() => void) | undefined;

  /** With no `input`, its tasks are added to its queue one by one. */
  constructor(
    scheduler: Scheduler,
    options: BatchOptions,
    sink: Sink,
    pace: Pace,
    input?: Input<unknown>,
    journal?: Journal,
  ) {
    const { lanes } = scheduler;
    this.scheduler = scheduler;
    this.options = options;
    this.sink = sink;
    this.pace = pace;
    this.journal = journal;
    this.readAhead = sink.streams
      ? new ReadAhead(
          lanes,
          options.ordered ?? true,
          () => this.advance(),
          () => scheduler.step?.(MOVED),
        )
      : undefined;
    this.calls = input === undefined;
    this.once = this.calls || options.batchSize === 1;
    this.priority = options.priority ?? 0;
    this.total = options.total;
    this.feed = input && new Feed(input, this, lanes);
  }

  get settled(): number {
    return this.succeeded + this.failed + this.reused;
  }

  start(): void {
    const { signal } = this.options;
    this.scheduler.emit({ type: 'began', batch: this });
    if (signal) this.#stopListening = onAbort(signal, () => this.cancel({ reason: signal.reason }));
    if (this.journal?.ready) void this.#awaitJournal(this.journal.ready);
    if (signal?.aborted) this.cancel({ reason: signal.reason });
    else this.advance();
  }

  /** Reads ahead, starts whatever can start, and ends the batch once nothing is left. Safe to call at any time. */
  advance(): void {
    if (this.over || this.reading) return;
    const feed = this.feed;
    if (feed && !this.cancelled && !this.opening) {
      // The source is the caller's code, which may call back into the pool.
      this.reading = true;
      this.scheduler.step?.(MOVED);
      feed.read();
      this.reading = false;
      this.scheduler.step?.(MOVED);
      if (feed.source.ended && !feed.source.failure && !this.cancelled) this.total = feed.count;
    }
    const exhausted = this.queue.empty && (!feed || feed.source.ended) && !this.opening;
    if (this.#chunks === 0 && (this.cancelled || exhausted)) this.#end();
    else if (this.room > 0) this.scheduler.dispatcher.enqueue(this);
    this.scheduler.dispatcher.dispatch();
  }

  /** How many tasks it can send now. */
  get room(): number {
    const next = this.queue.first;
    // Of the batches that share a signal, some hear of it before others.
    if (!next || this.cancelled || this.options.signal?.aborted) return 0;
    return this.readAhead ? this.readAhead.room(next, this.sent) : Infinity;
  }

  /** Makes the next chunk, and sends it to a lane. */
  send(lane: number): void {
    const { dispatcher, lanes, step } = this.scheduler;
    const startedAt = step ? now() : 0;
    const left = this.queue.size + (this.feed?.left ?? 0);
    const chunk = new SentChunk(this, lane, Math.min(this.room, this.pace.sizeFor(left, lanes.count)));
    const { tasks, refused } = chunk;
    this.sent += tasks.length;
    if (tasks.length > 0) {
      this.#chunks++;
      dispatcher.send(chunk);
      step?.({ type: 'sent', startedAt, lane, bytes: chunk.bytes });
    }
    if (refused) {
      this.sent++;
      this.settle([refused.task], failedResult(0, { kind: 'uncloneable', cause: { value: refused.cause } }));
    }
    this.advance();
  }

  /** Starts nothing more and aborts what is running. With a `fault`, the batch ends for that reason. */
  cancel(fault?: { reason: unknown }): void {
    if (this.cancelled || this.over) return;
    this.cancelled = true;
    this.#fault = fault;
    if (this.#chunks > 0) this.scheduler.emit({ type: 'cancelled', batch: this });
    for (const task of this.queue.clear()) this.sink.dropped?.(task, fault?.reason);
    if (this.#chunks > 0) this.scheduler.dispatcher.abort(this);
    this.advance();
  }

  /** Takes the outcomes of `tasks` to all that want them: the journal first, then the watchers and the caller. */
  settle(tasks: readonly Task[], report: TaskResults, lane?: string, sentAt?: number): void {
    this.sent -= tasks.length;
    try {
      this.scheduler.emit({ type: 'ran', batch: this, tasks, report, lane, sentAt });
      let from = 0;
      for (const note of report.notes ?? NO_NOTES) {
        if (!note.failure) continue;
        this.#succeed(tasks, report, from, note.offset);
        this.#fail(tasks[note.offset], note, note.failure);
        from = note.offset + 1;
      }
      this.#succeed(tasks, report, from, tasks.length);
    } catch (reason) {
      this.cancel({ reason });
      for (const task of tasks) this.sink.dropped?.(task, reason);
    }
    if (this.readAhead?.overflows(this.sent))
      this.scheduler.dispatcher.recall((chunk) => chunk.batch === this);
    if (report.notes && this.queue.size > 0) this.advance();
  }

  /** Settles an item with the result that the journal has for it. */
  reuse(task: Task, value: unknown): void {
    this.reused++;
    this.scheduler.emit({ type: 'reused', batch: this, task });
    this.sink.succeeded(task, value, this.readAhead?.hold(1, weigh(value)) ?? 0);
  }

  /** Takes a task that did not run, or whose result was lost. */
  takeBack(task: Task): void {
    this.sent--;
    if (this.cancelled) this.sink.dropped?.(task, this.#fault?.reason);
    else this.queue.addAgain(task);
  }

  /** Hears that one of its chunks has ended. */
  release(): void {
    this.#chunks--;
    this.advance();
  }

  #succeed(all: readonly Task[], report: TaskResults, from: number, to: number): void {
    if (from === to) return;
    const whole = to - from === all.length;
    const tasks = whole ? all : all.slice(from, to);
    const values = whole ? report.values : report.values.slice(from, to);
    if (this.journal) {
      const indexed = (report.indexed ?? []).filter((offset) => offset >= from && offset < to);
      this.journal.record(
        tasks,
        values,
        indexed.map((offset) => offset - from),
      );
    }
    this.succeeded += tasks.length;
    this.scheduler.emit({ type: 'succeeded', batch: this, tasks });
    const bytes =
      this.readAhead?.hold(tasks.length, ((report.bytes ?? weigh(values)) * tasks.length) / all.length) ?? 0;
    // A call that is cancelled rejects, even if its task did not look.
    if (this.calls && this.cancelled)
      for (const task of tasks) this.sink.dropped?.(task, this.#fault?.reason);
    else for (let at = 0; at < tasks.length; at++) this.sink.succeeded(tasks[at], values[at], bytes);
  }

  #fail(task: Task, note: TaskDetails, { kind, cause }: Failure): void {
    const { retries = 0 } = this.options;
    const { index, item, attempt } = task;
    // What could not be cloned once cannot be the next time.
    const retrying = attempt <= retries && kind !== 'uncloneable';
    if (this.cancelled && (retrying || this.calls)) this.sink.dropped?.(task, this.#fault?.reason);
    else if (retrying) this.#retry(task);
    else {
      const error = new TaskError(
        { index, item, attempts: attempt, kind, cause: unpackError(cause) },
        labelOf(task),
      );
      this.journal?.fail(task);
      this.failed++;
      this.scheduler.emit({ type: 'failed', batch: this, task, error, note });
      this.sink.failed(task, error, this.readAhead?.hold(1, `${error.stack}`.length) ?? 0);
      if (this.sink.stopsAtFailure) this.cancel();
    }
  }

  #retry(task: Task): void {
    const { retryDelay = 0 } = this.options;
    const delay = typeof retryDelay === 'function' ? retryDelay(task.attempt) : retryDelay;
    check('retryDelay()', delay, aDelay);
    task.attempt++;
    this.retried++;
    this.scheduler.emit({ type: 'retried', batch: this, task });
    if (delay === 0) this.queue.addAgain(task);
    else this.queue.addLater(task, delay, () => this.advance());
  }

  async #awaitJournal(ready: Promise<void>): Promise<void> {
    this.opening = true;
    await ready.catch((reason) => this.cancel({ reason }));
    this.opening = false;
    this.advance();
  }

  #end(): void {
    this.over = true;
    this.#stopListening?.();
    this.readAhead?.close();
    if (this.feed) void this.#close(this.feed);
    else this.#ended(this.#fault);
  }

  async #close({ source }: Feed): Promise<void> {
    let fault = this.cancelled ? this.#fault : source.failure;
    await source.close();
    try {
      await this.journal?.close();
    } catch (reason) {
      fault = { reason };
    }
    this.#ended(fault);
  }

  #ended(fault: { reason: unknown } | undefined): void {
    const failed =
      fault !== undefined && !(this.options.signal?.aborted && fault.reason === this.options.signal.reason);
    this.scheduler.emit({ type: 'ended', batch: this, failed });
    this.sink.ended?.(fault);
  }
}

const NO_NOTES: readonly TaskDetails[] = [];
