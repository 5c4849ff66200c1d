import { now } from '../base/clock.js';
import { useBoard } from '../board/board.js';
import type { Display } from '../board/display.js';
import type { Entry } from '../board/job-list.js';
import type { JobStatus } from '../job/types.js';
import { type Mirror, mirrorOf } from '../views/lines.js';
import { labelOf, type Note } from '../wire/messages.js';
import type { Activity, Batch, Remark, Session } from './engines/engine.js';
import type { PoolOptions } from './options.js';

/** The counts of one run. */
export class Tally {
  total: number | undefined;
  succeeded = 0;
  failed = 0;
  retried = 0;
  /** Results that came from a journal. */
  replayed = 0;
  cancelled = false;

  constructor(total: number | undefined) {
    this.total = total;
  }

  get settled(): number {
    return this.succeeded + this.failed + this.replayed;
  }

  summary(state: string): string {
    const counts = { failed: this.failed, retried: this.retried, 'from journal': this.replayed };
    const parts = Object.entries(counts).flatMap(([name, count]) => (count > 0 ? `${count} ${name}` : []));
    return [state, ...parts].filter(Boolean).join(', ');
  }
}

/** Prints what a thread said. It returns a promise while there is no room for more. */
export function printRemark(display: Display, remark: Remark): Promise<void> | undefined {
  return remark.type === 'output' ? display.relay(remark.stream, remark.text) : display.log(remark.text);
}

interface ThreadRow {
  readonly entry: Entry;
  batch?: Batch;
  position?: number;
}

/** What a pool shows: a row for each busy thread, the tasks worth keeping, and a total for each batch. */
export class PoolView {
  readonly display: Display;
  /** A task that takes longer than this many ms is kept. */
  readonly keepAfter: number;
  paused = false;
  readonly #logs: Display;
  readonly #owned: boolean;
  readonly #mirror: Mirror | undefined;
  readonly #keep: NonNullable<PoolOptions['keep']>;
  readonly #session: () => Session;
  readonly #stopSampling: () => void;
  readonly #totals = new Map<Tally, (state: string) => void>();
  #threads = new Map<string, ThreadRow>();

  /** With `logsOnly`, the rows go to a silent board, and the logs to that display. */
  constructor({ board, lines, keep = 'auto' }: PoolOptions, session: () => Session, logsOnly?: Display) {
    this.#mirror = lines && mirrorOf(lines);
    const shared = !board && !logsOnly && this.#mirror?.display;
    const { display, owned } = shared
      ? { display: shared, owned: false }
      : useBoard(logsOnly ? { mode: 'silent' } : board);
    this.display = display;
    this.#logs = logsOnly ?? display;
    this.#owned = owned;
    this.#keep = keep;
    this.keepAfter = keep === 'all' ? -1 : keep === 'auto' && !lines ? display.dimAfter : Infinity;
    this.#session = session;
    this.#stopSampling = display.addSampler(() => this.#sample());
  }

  get ids(): readonly string[] | undefined {
    return this.#mirror?.list.ids;
  }

  hear(remark: Remark): Promise<void> | undefined {
    if (remark.type === 'write' && this.#mirror) return this.#mirror.deliver(remark.text, remark.stamp);
    return printRemark(this.#logs, remark);
  }

  /** Shows a total row. The returned function completes it. */
  addTotal(tally: Tally): (failed: boolean) => void {
    const { job } = this.display.addJob('total');
    let discounted = 0;
    const update = (state: string): void => {
      job.update({
        prefix: 'total',
        summary: tally.summary(state),
        value: tally.settled,
        target: tally.total,
      });
      job.discount(tally.replayed - discounted);
      discounted = tally.replayed;
    };
    this.#totals.set(tally, update);

    return (failed) => {
      this.#totals.delete(tally);
      const cutShort = tally.cancelled && tally.settled !== tally.total;
      const bad = failed || tally.failed > 0;
      update(failed || (bad && cutShort) ? 'stopped' : cutShort ? 'cancelled' : bad ? '' : 'done');
      job.complete(bad ? 'failure' : cutShort ? 'warning' : 'success');
    };
  }

  /** Leaves a row for a finished task, if it is one to keep. A task that failed has a `reason`. */
  finished(label: string, { fields, ms }: Note, reason?: string): void {
    const status: JobStatus = reason === undefined ? (fields.status ?? 'normal') : 'failure';
    const warned = status === 'warning' && this.#keep !== 'failed';
    if (status !== 'failure' && !warned && ms <= this.keepAfter) return;
    const { job } = this.display.addJob('result');
    job.restart(now() - ms);
    job.update(reason === undefined ? { prefix: label, ...fields } : { prefix: label, summary: reason });
    job.complete(status === 'normal' ? 'success' : status);
  }

  close(): void {
    this.#stopSampling();
    this.#showThreads([]);
    if (this.#owned) this.display.stop();
  }

  #sample(): void {
    const session = this.#session();
    const activities = session.sample();
    if (!this.#mirror) this.#showThreads(activities);
    for (const [tally, update] of this.#totals) {
      const running = activities.filter(({ batch }) => batch.owner === tally).length;
      const held = tally.cancelled ? 'stopping' : this.paused ? 'paused' : session.waiting;
      update(held && running === 0 ? held : [held, `${running} running`].filter(Boolean).join(', '));
    }
  }

  #showThreads(activities: readonly Activity[]): void {
    const rows = new Map<string, ThreadRow>();
    for (const { thread, host, batch, position, startedAt, fields } of activities) {
      const row: ThreadRow = this.#threads.get(thread) ?? { entry: this.display.addJob('task') };
      const { job } = row.entry;
      if (row.batch !== batch || row.position !== position) job.restart(startedAt);
      const prefix = fields.prefix ?? labelOf(batch.order, position);
      job.update({ summary: '', ...fields, prefix: host ? `${host} ${prefix}` : prefix });
      rows.set(thread, { entry: row.entry, batch, position });
    }
    for (const [thread, { entry }] of this.#threads) {
      if (!rows.has(thread)) this.display.jobs.remove(entry);
    }
    this.#threads = rows;
  }
}
