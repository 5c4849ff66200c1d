import { Backpressure } from '../schedule/backpressure.js';
import type { Batch } from '../schedule/batch.js';
import { CHANGED } from '../schedule/events.js';
import type { AnyIterable, InternalBatchOptions } from '../schedule/options.js';
import type { OpenPool } from './open-pool.js';
import { toLazyOutcome } from './outcome.js';
import { type SettledTasks, StreamSink } from './sinks/stream.js';
import type { Outcome } from './types.js';

const DONE = { done: true, value: undefined } as const;

export interface StreamSettings {
  /** Runs when the batch has ended, before the iteration does. */
  readonly cleanUp?: () => Promise<void> | undefined;
  /** Whether the first failure winds the batch down. */
  readonly failFast?: boolean | undefined;
  /** Whether the reader buffers its output, so that it may still print after its last outcome. */
  readonly printsLate?: boolean;
}

/** Runs a batch, and yields its outcomes. */
export class OutcomeStream implements AsyncIterableIterator<Outcome> {
  readonly #pool: OpenPool;
  readonly #sink: StreamSink;
  readonly #batch: Batch;
  readonly #signal: AbortSignal | undefined;
  readonly #onExhausted: () => void;
  /** Resolves once the batch has ended and `cleanUp` has run. It rejects with the batch's fault. */
  readonly #done: Promise<void>;
  #batchEnded = false;
  #readerLeft = false;
  /** Whether the outcomes behind a missing one are still to be yielded, once the batch has ended. */
  #skipsGaps: boolean;
  #wake: (() => void) | undefined;
  /** The latest call of `next` that had to wait. Later calls queue behind it. */
  #waiting: Promise<unknown> | undefined;

  constructor(
    pool: OpenPool,
    items: AnyIterable<unknown>,
    options: InternalBatchOptions,
    settings: StreamSettings = {},
  ) {
    const { cleanUp = () => pool.closedAgain, failFast = false, printsLate = false } = settings;
    const input = pool.inputOf(items, options);
    const backpressure = new Backpressure(
      pool.scheduler.lanes,
      options.ordered ?? true,
      options.backpressure,
      options.resumed?.count,
    );
    this.#pool = pool;
    this.#signal = options.signal;
    this.#skipsGaps = failFast;
    this.#onExhausted = () => pool.warnIfGrown(items, input);
    this.#sink = new StreamSink(backpressure, failFast, () => this.#wake?.());
    this.#batch = pool.createBatch(input, this.#sink, options, () => printsLate || !this.#readerLeft);
    this.#done = this.#sink.ended
      .then((fault) => {
        // What lies behind a bad record was never part of the input.
        if (fault?.atIndex !== undefined) this.#skipsGaps = false;
        if (fault) throw fault.reason;
      })
      .finally(cleanUp);
    const end = (): void => {
      this.#batchEnded = true;
      if (this.#skipsGaps) this.#sink.skipGaps();
      this.#wake?.();
    };
    this.#done.then(end, end);
    this.#batch.start();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Outcome>> {
    const ready = this.#waiting ? undefined : this.#takeOne();
    if (ready) return Promise.resolve({ done: false, value: ready });
    const awaitOne = (): Promise<Outcome | undefined> => this.#awaitNext(() => this.#takeOne());
    const result = (this.#waiting?.then(awaitOne) ?? awaitOne()).then(
      (value): IteratorResult<Outcome> => (value ? { done: false, value } : DONE),
    );
    const release = (): void => {
      if (this.#waiting === waiting) this.#waiting = undefined;
    };
    const waiting: Promise<void> = result.then(release, release);
    this.#waiting = waiting;
    return result;
  }

  /** Cancels the batch, and resolves once it has ended. */
  async return(): Promise<IteratorResult<Outcome>> {
    this.#leave();
    this.#batch.cancel({ stoppedEarly: true });
    await this.#done.catch(() => {});
    return DONE;
  }

  /** @internal Like `for await`, but for all the outcomes that have arrived together. `visit` may return a promise to wait for. */
  async visitEach(visit: (settled: SettledTasks) => Promise<void> | undefined): Promise<void> {
    try {
      for (;;) {
        const next = this.#takeGroup() ?? (await this.#awaitNext(() => this.#takeGroup()));
        if (!next) return;
        const room = visit(next);
        if (room) await room;
      }
    } catch (error) {
      this.#leave();
      this.#batch.onFault(error);
      await this.#done.catch(() => {});
      throw error;
    }
  }

  /** @internal Cancels the batch. All the outcomes that it has by its end are yielded, even those behind a gap. */
  windDown(): void {
    this.#skipsGaps = true;
    this.#batch.cancel();
  }

  #leave(): void {
    this.#readerLeft = true;
    this.#pool.scheduler.step?.({ type: 'left', batch: this.#batch });
  }

  get #isRead(): boolean {
    return !this.#readerLeft && !this.#signal?.aborted;
  }

  #takeOne(): Outcome | undefined {
    return this.#isRead ? this.#sink.takeOne(toLazyOutcome) : undefined;
  }

  #takeGroup(): SettledTasks | undefined {
    return this.#isRead ? this.#sink.takeGroup() : undefined;
  }

  /** Resolves with `undefined` at the end. */
  async #awaitNext<Next>(take: () => Next | undefined): Promise<Next | undefined> {
    const { scheduler } = this.#pool;
    for (;;) {
      const next = take();
      scheduler.step?.(CHANGED);
      if (next) return next;
      if (this.#batchEnded) break;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        this.#sink.backpressure.wait();
        scheduler.step?.(CHANGED);
      });
      this.#wake = undefined;
    }
    if (this.#readerLeft) return undefined;
    this.#leave();
    await this.#done;
    this.#signal?.throwIfAborted();
    if (!this.#batch.cancelled) this.#onExhausted();
    return undefined;
  }
}
