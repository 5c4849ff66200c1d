import { now } from '../base/clock.js';
import type { Display } from '../board/display.js';
import type { Entry } from '../board/job-list.js';
import type { JobStatus } from '../job/types.js';
import type { Batch } from '../schedule/batch.js';
import { describeFailure } from '../schedule/errors.js';
import type { Event, Watcher } from '../schedule/events.js';
import type { Scheduler } from '../schedule/scheduler.js';
import { labelOf, type Task } from '../schedule/task.js';
import type { Note } from '../wire/messages.js';

export interface RowOptions {
  /** The finished tasks that stay in scrollback. */
  readonly keep: 'auto' | 'all' | 'failed';
  /** Whether a `Lines` is shown instead of a row for each lane. */
  readonly lines: boolean;
}

function summarize({ failed, retried, reused }: Batch, state: string): string {
  const counts = { failed, retried, 'from journal': reused };
  const parts = Object.entries(counts).flatMap(([name, count]) => (count > 0 ? `${count} ${name}` : []));
  return [state, ...parts].filter(Boolean).join(', ');
}

/** What a pool shows: a row for each busy lane, the tasks worth keeping, and a total for each batch. */
export class Rows implements Watcher {
  /** A task that takes longer than this many ms is kept. */
  readonly noteAfter: number;
  readonly #display: Display;
  readonly #scheduler: Scheduler;
  readonly #options: RowOptions;
  readonly #stopSampling: () => void;
  readonly #totals = new Map<Batch, { job: Entry['job']; discounted: number }>();
  #lanes = new Map<string, { entry: Entry; task?: Task; attempt?: number }>();

  constructor(display: Display, scheduler: Scheduler, options: RowOptions) {
    const { keep, lines } = options;
    this.noteAfter = keep === 'all' ? -1 : keep === 'auto' && !lines ? display.dimAfter : Infinity;
    this.#display = display;
    this.#scheduler = scheduler;
    this.#options = options;
    this.#stopSampling = display.addSampler(() => this.#sample());
  }

  on(event: Event): void {
    const { batch } = event;
    if (event.type === 'ran') {
      if (!event.report.notes) return;
      for (const note of event.report.notes) if (!note.failure) this.#keep(event.tasks[note.offset], note);
    } else if (event.type === 'failed') this.#keep(event.task, event.note, describeFailure(event.error));
    else if (batch.calls) return;
    else if (event.type === 'began')
      this.#totals.set(batch, { job: this.#display.addJob('total').job, discounted: 0 });
    else if (event.type === 'ended') this.#endTotal(batch, event.failed);
  }

  close(): void {
    this.#stopSampling();
    this.#showLanes([]);
  }

  /** Leaves a row for a finished task, if it is one to keep. A task that failed has a `reason`. */
  #keep(task: Task, { fields, ms }: Note, reason?: string): void {
    const status: JobStatus = reason === undefined ? (fields.status ?? 'normal') : 'failure';
    const warned = status === 'warning' && this.#options.keep !== 'failed';
    if (status !== 'failure' && !warned && ms <= this.noteAfter) return;
    const prefix = labelOf(task);
    const { job } = this.#display.addJob('result');
    job.restart(now() - ms);
    job.update(reason === undefined ? { prefix, ...fields } : { prefix, summary: reason });
    job.complete(status === 'normal' ? 'success' : status);
  }

  #showTotal(batch: Batch, state: string): void {
    const total = this.#totals.get(batch);
    if (!total) return;
    total.job.update({
      prefix: 'total',
      summary: summarize(batch, state),
      value: batch.settled,
      target: batch.total,
    });
    total.job.discount(batch.reused - total.discounted);
    total.discounted = batch.reused;
  }

  #endTotal(batch: Batch, failed: boolean): void {
    const cutShort = batch.cancelled && batch.settled !== batch.total;
    const bad = failed || batch.failed > 0;
    this.#showTotal(
      batch,
      failed || (bad && cutShort) ? 'stopped' : cutShort ? 'cancelled' : bad ? '' : 'done',
    );
    this.#totals.get(batch)?.job.complete(bad ? 'failure' : cutShort ? 'warning' : 'success');
    this.#totals.delete(batch);
  }

  #sample(): void {
    const activities = this.#scheduler.sample();
    if (!this.#options.lines) this.#showLanes(activities);
    for (const batch of this.#totals.keys()) {
      const running = activities.filter((activity) => activity.batch === batch).length;
      const held = this.#holdOn(batch);
      this.#showTotal(
        batch,
        held && running === 0 ? held : [held, `${running} running`].filter(Boolean).join(', '),
      );
    }
  }

  /** What keeps a batch from starting more, if that is worth saying. */
  #holdOn({ cancelled, readAhead, options }: Batch): string | undefined {
    if (cancelled) return 'stopping';
    if (this.#scheduler.dispatcher.paused) return 'paused';
    if (readAhead?.full && readAhead.waiting && options.ordered !== false)
      return `buffer full, waiting for item ${readAhead.taken}`;
    return this.#scheduler.lanes.waiting;
  }

  #showLanes(activities: ReturnType<Scheduler['sample']>): void {
    const before = this.#lanes;
    this.#lanes = new Map();
    for (const { lane, host, task, startedAt, fields } of activities) {
      const row = before.get(lane) ?? { entry: this.#display.addJob('task') };
      const { job } = row.entry;
      if (row.task !== task || row.attempt !== task.attempt) job.restart(startedAt);
      const prefix = fields.prefix ?? labelOf(task);
      job.update({ summary: '', ...fields, prefix: host ? `${host} ${prefix}` : prefix });
      this.#lanes.set(lane, { entry: row.entry, task, attempt: task.attempt });
    }
    for (const [lane, { entry }] of before) if (!this.#lanes.has(lane)) this.#display.jobs.remove(entry);
  }
}
