import { now } from '../base/clock.js';
import { isScalar, movedWith, restoreBuffers } from '../wire/copy.js';
import { packError, timeoutError } from '../wire/errors.js';
import { type ChunkData, type Failure, indexAt } from '../wire/messages.js';
import type { Slot } from '../wire/slot.js';
import type { Outbox } from './outbox.js';
import type { ThreadOutlet } from './outlet.js';
import { RunningJob, type Work } from './running-job.js';

/** The failure of an attempt that will be retried. Nobody reads its cause, which would cost more than a quick task. */
const TO_RETRY: Failure = { kind: 'threw', cause: { value: undefined } };

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return (
    typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function'
  );
}

/** Runs a chunk, one task at a time. */
export class Executor {
  readonly #slot: Slot;
  readonly #outlet: ThreadOutlet;
  readonly #outbox: Outbox;
  /** How many more tasks this thread may run. */
  #left: number;
  /** The job whose promise is awaited. Only such a job can be woken. */
  #waiting: RunningJob | undefined;
  #data: ChunkData | undefined;

  constructor(slot: Slot, outlet: ThreadOutlet, outbox: Outbox, maxItems: number) {
    this.#slot = slot;
    this.#outlet = outlet;
    this.#outbox = outbox;
    this.#left = maxItems;
  }

  /** That of the item whose task is running. */
  get index(): number | undefined {
    const { ticket } = this.#outlet;
    return this.#data && indexAt(this.#data, this.#slot.position(ticket));
  }

  /** Has the running job look for an abort. */
  wake(): void {
    if (this.#waiting) RunningJob.wake(this.#waiting);
  }

  async run(ticket: number, data: ChunkData, work: Work): Promise<void> {
    const slot = this.#slot;
    const outlet = this.#outlet;
    const outbox = this.#outbox;
    if (this.#left === 0 || !slot.open(ticket)) return;
    const { items, timeout, noteAfter, once, onFailure, timed } = data;
    const openedAt = now();
    const end = Math.min(items.length, this.#left);
    let startedAt = openedAt;
    let stopping = false;
    let position = 0;
    outlet.ticket = ticket;
    this.#data = data;
    restoreBuffers(data.buffers);

    for (; position < end && !slot.isCancelled(ticket); position = slot.claim(ticket)) {
      outlet.reset(startedAt);
      slot.begin(ticket, position);
      const job = new RunningJob(outlet, data, position);
      let value: unknown;
      let failure: Failure | undefined;
      try {
        value = work(items[position], job);
        if (isThenable(value)) {
          this.#waiting = job;
          outbox.flushSoon();
          value = await value;
        }
      } catch (thrown) {
        failure =
          onFailure === 'retry' ? TO_RETRY : { kind: 'threw', cause: packError(thrown, outbox.copier) };
      }
      RunningJob.end(job);
      const sawAbort = RunningJob.sawAbort(job);
      // What a task gives after it has seen a cancellation may be half done, so it is no outcome.
      if (sawAbort && slot.isCancelled(ticket)) break;

      let moved = RunningJob.moved(job);
      if (!failure) {
        try {
          if (!isScalar(value)) moved = joinMoved(moved, movedWith(value));
          // A result whose parts move goes in a report of its own, so that it fails alone if they cannot.
          if (moved) outbox.flush();
          const copyingAt = timed && !isScalar(value) ? now() : 0;
          value = outbox.copier.copy(value, moved);
          if (copyingAt) outbox.copyMs += now() - copyingAt;
        } catch (error) {
          failure = { kind: 'uncloneable', cause: packError(error) };
        }
      }

      const ms = now() - startedAt;
      if (sawAbort || (ms > timeout && this.#timedOut(ticket, position)))
        failure = { kind: 'timeout', cause: packError(timeoutError(timeout)) };
      slot.end(ticket);
      outbox.add(failure ? undefined : value, startedAt, ms, RunningJob.readIndex(job));
      if (failure || ms > noteAfter || RunningJob.hasWarned(job))
        outbox.note({ startedAt, ms, fields: RunningJob.fields(job), failure });
      startedAt += ms;

      stopping = failure !== undefined && onFailure === 'stop';
      // The last results go with the news that the chunk has ended.
      if (position + 1 === end) break;
      // A task that overran may have waited for the main thread, which must not count for the next.
      if (once || moved || stopping || outbox.full || ms > timeout) {
        outbox.flush();
        if (stopping) slot.awaitReader(0);
        startedAt = now();
      }
    }

    this.#waiting = this.#data = undefined;
    this.#left -= slot.position(ticket) + 1;
    slot.end(ticket);
    outbox.flush(now() - openedAt);
    if (stopping) slot.awaitReader(0);
  }

  /** Only the main thread knows for how long the process was stopped, which does not count. */
  #timedOut(ticket: number, position: number): boolean {
    if (!this.#slot.abortOf(ticket, position)) {
      this.#outbox.send({ type: 'overran' });
      this.#slot.awaitReader(0);
    }
    return this.#slot.abortOf(ticket, position) !== undefined;
  }
}

function joinMoved<Part>(first: Part[] | undefined, second: Part[] | undefined): Part[] | undefined {
  return first && second ? [...first, ...second] : (first ?? second);
}
