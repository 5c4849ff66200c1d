import { now } from '../base/clock.js';
import type { Display } from '../board/display.js';
import type { JobStatus } from '../job/types.js';
import { describeFailure } from '../schedule/errors.js';
import type { BatchEvent, BatchView, Watcher } from '../schedule/events.js';
import type { RunningTask, Scheduler } from '../schedule/scheduler.js';
import type { Task } from '../schedule/task.js';
import type { TaskDetails } from '../wire/messages.js';
import { rowLabelOf } from './label.js';
import { LaneRow } from './lane-row.js';
import { TotalRow } from './total-row.js';
import type { Weights } from './weights.js';

/** What a pool shows: a row for each busy lane, the tasks worth keeping, and a total for each batch. */
export class Rows implements Watcher {
  /** A task that takes longer than this many ms is kept. */
  readonly detailsAfter: number;
  readonly #display: Display;
  readonly #scheduler: Scheduler;
  /** The finished tasks that stay in scrollback. */
  readonly #kept: 'auto' | 'all' | 'failed';
  /** Whether a `Lines` is shown instead of a row for each lane. */
  readonly #lines: boolean;
  readonly #stopSampling: () => void;
  readonly #totals = new Map<BatchView, TotalRow>();
  #lanes = new Map<string, LaneRow>();

  constructor(display: Display, scheduler: Scheduler, keep: 'auto' | 'all' | 'failed', lines: boolean) {
    this.detailsAfter = keep === 'all' ? -1 : keep === 'auto' && !lines ? display.dimAfter : Infinity;
    this.#display = display;
    this.#scheduler = scheduler;
    this.#kept = keep;
    this.#lines = lines;
    this.#stopSampling = display.addSampler(() => this.#show(scheduler.sample()));
  }

  /** Gives a batch that is about to start a total. */
  addTotal(batch: BatchView, weights: Weights | undefined, isPrinting: (() => boolean) | undefined): void {
    this.#totals.set(batch, new TotalRow(this.#display, batch, weights, this.#scheduler, isPrinting));
  }

  onEvent(event: BatchEvent): void {
    const total = this.#totals.get(event.batch);
    if (event.type === 'ran') {
      total?.completion.ran(event.tasks);
      if (!event.results.notes) return;
      for (const note of event.results.notes) if (!note.failure) this.#keep(event.tasks[note.offset], note);
    } else if (event.type === 'succeeded') total?.completion.settled(event.tasks);
    else if (event.type === 'reused') total?.completion.reused(event.task);
    else if (event.type === 'failed') {
      const { task, error, details: note } = event;
      const [label, reason] = [rowLabelOf(task), describeFailure(error)];
      total?.completion.settled([task]);
      total?.failed(task.index, label, reason);
      this.#addResult(note, { prefix: label, summary: reason }, 'failure');
    } else if (event.type === 'ended') {
      this.#totals.delete(event.batch);
      total?.end(event.failed);
    }
  }

  close(): void {
    this.#stopSampling();
    this.#showLanes([]);
  }

  /** Leaves a row for a task that has succeeded, if it is one to keep. */
  #keep(task: Task, note: TaskDetails): void {
    const { status = 'normal' } = note.fields;
    const warned = status === 'warning' && this.#kept !== 'failed';
    if (status !== 'failure' && !warned && note.ms <= this.detailsAfter) return;
    this.#addResult(
      note,
      { prefix: rowLabelOf(task), ...note.fields },
      status === 'normal' ? 'success' : status,
    );
  }

  #addResult({ ms }: TaskDetails, fields: TaskDetails['fields'], status: JobStatus): void {
    const { job } = this.#display.addJob('result');
    job.restart(now() - ms);
    job.update(fields);
    job.complete(status);
  }

  #show(activities: readonly RunningTask[]): void {
    if (!this.#lines) this.#showLanes(activities);
    for (const [batch, total] of this.#totals) total.show(activities.filter((each) => each.batch === batch));
  }

  #showLanes(activities: readonly RunningTask[]): void {
    const before = this.#lanes;
    this.#lanes = new Map();
    for (const activity of activities) {
      const { lane, batch } = activity;
      const row = before.get(lane) ?? new LaneRow(this.#display);
      row.show(activity, batch.options.title === undefined ? undefined : this.#totals.get(batch)?.entry);
      before.delete(lane);
      this.#lanes.set(lane, row);
    }
    for (const row of before.values()) row.remove();
  }
}
