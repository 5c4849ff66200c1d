import type { Activity, Host, Lanes } from '../engines/engine.js';
import type { Journal } from '../journal/journal.js';
import { Batch, type Sink } from './batch.js';
import { CALLS, Call } from './calls.js';
import type { SentChunk } from './chunk.js';
import { Dispatcher } from './dispatcher.js';
import { type Event, MOVED, type Step, type Watcher } from './events.js';
import { capture } from './feed.js';
import { type BatchOptions, type Input, sameOptions } from './options.js';
import { Pace } from './pace.js';
import type { Task } from './task.js';

export type Running = Activity & { readonly batch: Batch; readonly task: Task };

/** Runs all of a pool's batches on one engine, and tells its watchers what happens. */
export class Scheduler {
  readonly lanes: Lanes;
  readonly dispatcher: Dispatcher;
  /** The ids of the pool's `lines`, if it has any. */
  readonly ids: () => readonly string[] | undefined;
  /** The batches that have begun and not ended. */
  readonly batches = new Set<Batch>();
  /** Tells the watchers of a step, if any wants to know. */
  step: ((step: Step) => void) | undefined;
  readonly #watchers: Watcher[] = [];
  /** Calls come and go too quickly to each learn their own. */
  readonly #callPace: Pace;
  #calls = 0;
  #closing: Promise<void> | undefined;
  #onIdle: (() => void) | undefined;

  constructor(
    open: (host: Host) => Lanes,
    host: Omit<Host, 'onResize' | 'onFatalError' | 'awaitStart'>,
    ids: Scheduler['ids'],
    rateLimit?: { count: number; interval: number },
  ) {
    this.ids = ids;
    this.lanes = open({
      ...host,
      onResize: () => this.#resized(),
      onFatalError: (reason) => this.#broke(reason),
      awaitStart: () => this.dispatcher.rateLimit?.awaitStart(),
    });
    this.dispatcher = new Dispatcher(this.lanes, rateLimit, () => this.step?.(MOVED));
    this.#callPace = this.#paceOf('auto');
  }

  watch(watcher: Watcher): void {
    this.#watchers.push(watcher);
    if (!watcher.onStep) return;
    this.step = (step) => {
      for (const each of this.#watchers) each.onStep?.(step);
    };
  }

  /** The least `noteAfter` of its watchers. */
  get noteAfter(): number {
    let least = Infinity;
    for (const { noteAfter = Infinity } of this.#watchers) least = Math.min(least, noteAfter);
    return least;
  }

  emit(event: Event): void {
    if (event.type === 'began') this.batches.add(event.batch);
    else if (event.type === 'ended') this.#ended(event.batch);
    for (const watcher of this.#watchers) watcher.on(event);
  }

  /** The tasks that are running. It also hands over the latest writes for `lines`. */
  sample(): Running[] {
    return this.lanes.sample().map((activity) => {
      const { batch, tasks } = activity.chunk as SentChunk;
      return { ...activity, batch, task: tasks[activity.position] };
    });
  }

  /** Like `sample`, but without a task whose outcome has come while its lane has yet to show the next. */
  running(): Running[] {
    return this.sample().filter(({ chunk, position }) => (chunk as SentChunk).owes(position));
  }

  /** Throws once the scheduler is closing. */
  checkOpen(): void {
    if (this.#closing) throw new Error('The pool is closed, and takes no more work');
  }

  /** Makes a batch. Its work begins with its `start`. */
  batch(input: Input<unknown>, options: BatchOptions, sink: Sink, journal?: Journal): Batch {
    return new Batch(this, options, sink, this.#paceOf(options.batchSize), input, journal);
  }

  /** Runs one item. Such items are numbered in the order in which they come. */
  call(item: unknown, options: BatchOptions, resolve: Call['resolve'], reject: Call['reject']): void {
    const call = new Call(this.#calls++, item, resolve, reject);
    capture(call, options, this.lanes, false, this.step);
    const last = this.dispatcher.lastInLine(options.priority ?? 0);
    // A `retryDelay` that throws ends its batch, and must not take other calls with it.
    const joins =
      last?.calls &&
      !last.cancelled &&
      typeof options.retryDelay !== 'function' &&
      sameOptions(options, last.options);
    const batch = joins ? last : new Batch(this, options, CALLS, this.#callPace);
    batch.queue.add(call);
    if (!joins) batch.start();
    else if (!batch.inLine) batch.advance();
  }

  pause(): void {
    if (this.#closing) return;
    this.dispatcher.paused = true;
    this.dispatcher.recall(() => true);
  }

  resume(): void {
    this.dispatcher.paused = false;
    this.dispatcher.dispatch();
  }

  /** Ends a pause, waits for what was submitted, and closes the engine. */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    const idle = new Promise<void>((resolve) => {
      this.#onIdle = resolve;
    });
    this.resume();
    if (this.batches.size > 0) await idle;
    await this.lanes.close();
  }

  #paceOf(batchSize: BatchOptions['batchSize'] = 'auto'): Pace {
    const { chunkMs } = this.lanes;
    return new Pace(chunkMs === 0 || this.dispatcher.rateLimit ? 1 : batchSize, chunkMs);
  }

  #ended(batch: Batch): void {
    this.batches.delete(batch);
    this.dispatcher.forget(batch);
    if (this.batches.size > 0) return;
    this.dispatcher.rateLimit?.rest();
    this.#onIdle?.();
  }

  #resized(): void {
    for (const batch of [...this.batches]) batch.advance();
  }

  #broke(reason: unknown): void {
    const { paused } = this.dispatcher;
    // No batch is to take the place of one that has just been cancelled.
    this.dispatcher.paused = true;
    for (const batch of [...this.batches]) batch.cancel({ reason });
    this.dispatcher.paused = paused;
  }
}
