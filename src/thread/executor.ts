import { now } from '../base/clock.js';
import { STATUSES } from '../job/fields.js';
import type { TaskJob } from '../job/types.js';
import { type PackedError, packError, timeoutError } from '../wire/errors.js';
import type { Failure, Note, Order, Report } from '../wire/messages.js';
import { STATUS } from '../wire/slot.js';
import { readNumbers } from '../wire/slot-reader.js';
import type { Outlet } from './outlet.js';
import { ThreadJob } from './thread-job.js';

export type Work = (item: unknown, job: TaskJob) => unknown;

/** Results are held no longer than this, in ms, before the end of their batch. */
const REPORT_MS = 10;
/** This status and those after it are worth a note. */
const WARNING = STATUSES.indexOf('warning');

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return (
    typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function'
  );
}

/** Runs batches, an item at a time. */
export class Executor {
  readonly #work: Work;
  readonly #outlet: Outlet;
  readonly #report: (report: Report) => void;
  readonly #pack: (thrown: unknown) => PackedError;
  /** The job whose promise is awaited. Only such a job can be woken. */
  #waiting: ThreadJob | undefined;

  constructor(
    work: Work,
    outlet: Outlet,
    report: (report: Report) => void,
    pack: (thrown: unknown) => PackedError,
  ) {
    this.#work = work;
    this.#outlet = outlet;
    this.#report = report;
    this.#pack = pack;
  }

  /** Has the running job look for an abort. */
  wake(): void {
    if (this.#waiting) ThreadJob.wake(this.#waiting);
  }

  /** Resolves with the ms that the batch took, sending its results included. */
  async run(order: Order): Promise<number> {
    const { items, timeout, noteAfter } = order;
    const work = this.#work;
    const outlet = this.#outlet;
    const { slot } = outlet;
    const startedAt = now();
    let time = startedAt;
    let pending = { from: 0, values: [] as unknown[], notes: [] as Note[], busyMs: 0 };

    for (let position = 0; position < items.length && !slot.cancelled; position = slot.claim()) {
      slot.begin(position, time, outlet.stamp);
      const job = new ThreadJob(outlet, order, position);
      let value: unknown;
      let failure: Failure | undefined;
      try {
        value = work(items[position], job);
        if (isThenable(value)) {
          this.#waiting = job;
          value = await value;
        }
      } catch (thrown) {
        failure = { kind: 'threw', cause: this.#pack(thrown) };
      }
      slot.end();
      const sawAbort = ThreadJob.end(job);
      // What a task gives after it has seen a cancellation may be half done, so it is no outcome.
      if (sawAbort && slot.cancelled) break;

      const ms = now() - time;
      time += ms;
      if (sawAbort || ms > timeout) failure = { kind: 'timeout', cause: packError(timeoutError(timeout)) };
      if (failure || ms > noteAfter || slot.numbers[STATUS] >= WARNING) {
        const fields = { ...readNumbers(slot.numbers), prefix: job.prefix, summary: job.summary };
        pending.notes.push({ position, ms, fields, failure });
      }
      pending.values.push(failure ? undefined : value);
      pending.busyMs += ms;

      // A failure goes at once, since it may be the signal to stop.
      if (failure || pending.busyMs > REPORT_MS) {
        this.#report(pending);
        pending = { from: position + 1, values: [], notes: [], busyMs: 0 };
        time = now();
      }
    }

    this.#waiting = undefined;
    if (pending.values.length > 0) this.#report(pending);
    return now() - startedAt;
  }
}
