import { now } from '../base/clock.js';
import type { Display } from '../display/board/display.js';
import type { JobStatus } from '../display/job/types.js';
import { describeFailure } from '../schedule/errors.js';
import type { BatchEvent, BatchView, Watcher } from '../schedule/events.js';
import type { RunningTask, Scheduler } from '../schedule/scheduler.js';
import type { Task } from '../schedule/task.js';
import { TaskList } from '../schedule/task-list.js';
import type { TaskDetails } from '../wire/messages.js';
import { CallsRow } from './calls-row.js';
import { rowLabelOf } from './label.js';
import { LaneRow } from './lane-row.js';
import { outerJobOf } from './steps.js';
import { TotalRow } from './total-row.js';
import type { Weights } from './weights.js';

interface RowOptions {
  /** Which finished tasks leave a row in the scrollback. */
  readonly keep: 'auto' | 'all' | 'failed';
  /** Whether a `Lines` is shown instead of a row for each lane. */
  readonly lines: boolean;
  /** How many calls of `run` are running or waiting. */
  countCalls(): number;
}

/**
 * A pool's rows: one for each busy lane, the finished tasks worth keeping, each batch's total, and a count of calls.
 */
export class PoolRows implements Watcher {
  /** A task that takes longer than this many ms is kept. */
  readonly detailsAfter: number;
  readonly #display: Display;
  readonly #scheduler: Scheduler;
  readonly #kept: RowOptions['keep'];
  readonly #lines: boolean;
  readonly #stopSampling: () => void;
  readonly #totals = new Map<BatchView, TotalRow>();
  readonly #calls: CallsRow;
  #lanes = new Map<string, LaneRow>();

  constructor(display: Display, scheduler: Scheduler, { keep, lines, countCalls }: RowOptions) {
    this.detailsAfter = keep === 'all' ? -1 : keep === 'auto' && !lines ? display.dimAfter : Infinity;
    this.#display = display;
    this.#scheduler = scheduler;
    this.#kept = keep;
    this.#lines = lines;
    this.#calls = new CallsRow(display, countCalls);
    this.#stopSampling = display.addSampler(() =>
      this.#show(scheduler.sample().filter(({ batch }) => !outerJobOf(batch))),
    );
  }

  /** Adds the total row of a batch that is about to start. */
  addTotal(batch: BatchView, weights: Weights | undefined, isPrinting: (() => boolean) | undefined): void {
    this.#totals.set(batch, new TotalRow(this.#display, batch, weights, this.#scheduler, isPrinting));
  }

  onEvent(event: BatchEvent): void {
    if (outerJobOf(event.batch)) return;
    const total = this.#totals.get(event.batch);
    if (event.batch.isCalls) this.#calls.onEvent(event);
    if (event.type === 'ran') {
      total?.completion.ran(event.tasks);
      if (!event.results.details) return;
      for (const details of event.results.details)
        if (!details.failure) this.#keep(event.tasks.at(details.offset), details);
    } else if (event.type === 'succeeded') total?.completion.settled(event.tasks);
    else if (event.type === 'reused') total?.completion.reused(event.tasks);
    else if (event.type === 'failed') {
      const { task, error, details } = event;
      const [label, reason] = [rowLabelOf(task), describeFailure(error)];
      total?.completion.settled(TaskList.of([task]));
      total?.failed(task.index, label, reason);
      this.#addResult(details, { prefix: label, summary: reason }, 'failure');
    } else if (event.type === 'ended') {
      this.#totals.delete(event.batch);
      total?.end(event.failed);
    }
  }

  close(): void {
    this.#stopSampling();
    this.#showLanes([]);
    this.#calls.remove();
  }

  /** Leaves a row for a task that succeeded, if it was slow or set a warning or failure status. */
  #keep(task: Task, details: TaskDetails): void {
    const { status = 'normal' } = details.fields;
    const warned = status === 'warning' && this.#kept !== 'failed';
    if (status !== 'failure' && !warned && details.ms <= this.detailsAfter) return;
    this.#addResult(
      details,
      { prefix: rowLabelOf(task), ...details.fields },
      status === 'normal' ? 'success' : status,
    );
  }

  #addResult({ ms }: TaskDetails, fields: TaskDetails['fields'], status: JobStatus): void {
    const { job } = this.#display.addJob('result');
    job.restart(now() - ms);
    job.update(fields);
    job.complete(status);
  }

  #show(running: readonly RunningTask[]): void {
    if (!this.#lines) this.#showLanes(running);
    this.#calls.show(running);
    for (const [batch, total] of this.#totals) total.show(running.filter((each) => each.batch === batch));
  }

  #showLanes(running: readonly RunningTask[]): void {
    const before = this.#lanes;
    this.#lanes = new Map();
    for (const runningTask of running) {
      const { lane, batch } = runningTask;
      const row = before.get(lane) ?? new LaneRow(this.#display);
      row.show(runningTask, batch.options.title === undefined ? undefined : this.#totals.get(batch)?.entry);
      before.delete(lane);
      this.#lanes.set(lane, row);
    }
    for (const row of before.values()) row.remove();
  }
}
