import type { Batch } from '../schedule/batch.js';
import type { BatchOptions, Input } from '../schedule/options.js';
import type { ReadAhead } from '../schedule/read-ahead.js';
import type { Task } from '../schedule/task.js';
import type { OpenPool } from './open-pool.js';
import type { Outcome } from './types.js';

const DONE = { done: true, value: undefined } as const;

/** Runs a batch, and holds its outcomes until the reader takes them. */
export class Outcomes implements AsyncIterableIterator<Outcome> {
  readonly #batch: Batch;
  readonly #readAhead: ReadAhead;
  /** Resolves once the batch has ended and been cleaned up after. It rejects for a fault. */
  readonly #done: Promise<void>;
  /** In the order in which they are to be taken, from `#head` on, with gaps for those that are still to come. */
  #held: ({ outcome: Outcome; task: Task; bytes: number } | undefined)[] = [];
  #head = 0;
  /** How many places have been cut from the front of `#held`. */
  #cut = 0;
  #ended = false;
  #finished = false;
  /** Whether the outcomes beyond a missing one are still to be taken, once the batch has ended. */
  #salvaging: boolean;
  #wake: (() => void) | undefined;
  /** The latest call of `next` that had to wait. Those after it take their turn. */
  #waiting: Promise<unknown> | undefined;

  /**
   * `cleanUp` runs when the batch has ended, before the iteration does.
   * With `failFast`, the first failure winds the batch down. A reader that `printsLate` buffers its output.
   */
  constructor(
    pool: OpenPool,
    input: Input<unknown>,
    options: BatchOptions,
    {
      cleanUp,
      failFast = false,
      printsLate = false,
    }: { cleanUp?: () => Promise<void>; failFast?: boolean; printsLate?: boolean } = {},
  ) {
    let ended!: (fault: { reason: unknown } | undefined) => void;
    const ending = new Promise<{ reason: unknown } | undefined>((resolve) => {
      ended = resolve;
    });
    this.#salvaging = failFast;
    this.#batch = pool.batch(input, options, {
      streams: true,
      printing: () => printsLate || !this.#finished,
      stopsAtFailure: failFast,
      succeeded: (task, value, bytes) =>
        this.#add({ index: task.index, item: task.item, ok: true, value }, task, bytes),
      failed: (task, error, bytes) =>
        this.#add({ index: task.index, item: task.item, ok: false, error }, task, bytes),
      ended,
    });
    this.#readAhead = this.#batch.readAhead as ReadAhead;
    this.#done = ending.then((fault) => (fault ? Promise.reject(fault.reason) : undefined)).finally(cleanUp);
    const end = (): void => {
      this.#ended = true;
      this.#wake?.();
    };
    this.#done.then(end, end);
    this.#batch.start();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Outcome>> {
    const outcome = this.#waiting ? undefined : this.#take();
    if (outcome) return Promise.resolve({ done: false, value: outcome });
    const result = this.#waiting ? this.#waiting.then(() => this.#awaitNext()) : this.#awaitNext();
    const release = (): void => {
      if (this.#waiting === waiting) this.#waiting = undefined;
    };
    const waiting: Promise<void> = result.then(release, release);
    this.#waiting = waiting;
    return result;
  }

  /** Cancels the batch, and resolves once it has ended. */
  async return(): Promise<IteratorResult<Outcome>> {
    this.#finish();
    this.#batch.cancel();
    await this.#done.catch(() => {});
    return DONE;
  }

  /** @internal Cancels the batch. The outcomes that it has by its end are all yielded, gaps or not. */
  windDown(): void {
    this.#salvaging = true;
    this.#batch.cancel();
  }

  #finish(): void {
    this.#finished = true;
    this.#batch.scheduler.step?.({ type: 'left', batch: this.#batch });
  }

  #add(outcome: Outcome, task: Task, bytes: number): void {
    const held = this.#held;
    const place = this.#batch.options.ordered === false ? held.length : task.index - this.#cut;
    while (held.length < place) held.push(undefined);
    held[place] = { outcome, task, bytes };
    if (place === this.#head) this.#wake?.();
  }

  #take(): Outcome | undefined {
    if (this.#finished || this.#batch.options.signal?.aborted) return undefined;
    if (this.#ended && this.#salvaging)
      while (this.#head < this.#held.length && !this.#held[this.#head]) this.#head++;
    const next = this.#head < this.#held.length ? this.#held[this.#head] : undefined;
    if (!next) return undefined;
    this.#held[this.#head++] = undefined;
    if (this.#head > 1024 && this.#head * 2 > this.#held.length) {
      this.#held = this.#held.slice(this.#head);
      this.#cut += this.#head;
      this.#head = 0;
    }
    this.#readAhead.take(next.task, next.bytes);
    return next.outcome;
  }

  async #awaitNext(): Promise<IteratorResult<Outcome>> {
    for (;;) {
      const outcome = this.#take();
      if (outcome) return { done: false, value: outcome };
      if (this.#ended) break;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        this.#readAhead.wait();
      });
      this.#wake = undefined;
    }
    if (this.#finished) return DONE;
    this.#finish();
    await this.#done;
    this.#batch.options.signal?.throwIfAborted();
    return DONE;
  }
}
