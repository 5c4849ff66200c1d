import { now } from '../base/clock.js';
import type { Display } from '../display/board/display.js';
import type { JobEntry } from '../display/board/job-list.js';
import type { JobStatus } from '../display/job/types.js';
import type { LinesState } from '../display/views/lines.js';
import type { BatchEvent, BatchView, Watcher } from '../schedule/events.js';
import { explainFailure } from '../schedule/failure.js';
import type { RunningTask, Scheduler } from '../schedule/scheduler.js';
import type { Task } from '../schedule/task.js';
import { TaskList } from '../schedule/task-list.js';
import type { TaskDetails } from '../wire/messages.js';
import { CallsRow } from './calls-row.js';
import { lineIdsOf, rowLabelOf } from './label.js';
import { LaneRow } from './lane-row.js';
import { RetryRows } from './retry-rows.js';
import type { SlowTasks } from './slow-tasks.js';
import { outerJobOf } from './steps.js';
import { TotalRow } from './total-row.js';
import type { Weights } from './weights.js';

interface RowOptions {
  /** Which finished tasks leave a row in the scrollback. */
  readonly keep: 'auto' | 'all' | 'failed';
  /** Shown instead of a row for each lane. Only a slow task then gets a row. */
  readonly lines: LinesState | undefined;
  readonly slow: SlowTasks;
  /** How many calls of `run` are running or waiting. */
  countCalls(): number;
}

/** A pool's rows: busy lanes, waiting retries, the finished tasks worth keeping, totals, and a count of calls. */
export class PoolRows implements Watcher {
  /** A task that takes longer than this many ms is kept. */
  readonly detailsAfter: number;
  readonly #display: Display;
  readonly #scheduler: Scheduler;
  readonly #kept: RowOptions['keep'];
  readonly #lines: LinesState | undefined;
  readonly #slow: SlowTasks;
  readonly #stopSampling: () => void;
  readonly #totals = new Map<BatchView, TotalRow>();
  readonly #calls: CallsRow;
  readonly #retries: RetryRows;
  /** What each lane has finished since the pool last had no batch. */
  readonly #work = new Map<string, { items: number; busyMs: number }>();
  #lanes = new Map<string, LaneRow>();

  constructor(display: Display, scheduler: Scheduler, { keep, lines, slow, countCalls }: RowOptions) {
    this.detailsAfter = keep === 'all' ? -1 : keep === 'auto' && !lines ? display.dimAfter : Infinity;
    this.#display = display;
    this.#scheduler = scheduler;
    this.#kept = keep;
    this.#lines = lines;
    this.#slow = slow;
    this.#retries = new RetryRows(display);
    this.#calls = new CallsRow(display, countCalls);
    this.#stopSampling = display.addSampler(() =>
      this.#show(scheduler.sample().filter(({ batch }) => !outerJobOf(batch))),
    );
  }

  /** Adds the total row of a batch that is about to start. */
  addTotal(batch: BatchView, weights: Weights | undefined, isPrinting: (() => boolean) | undefined): void {
    if (this.#totals.size === 0) this.#work.clear();
    this.#totals.set(batch, new TotalRow(this.#display, batch, weights, this.#scheduler, isPrinting));
  }

  /** The time that a batch still needs, as its total shows it. */
  etaOf(batch: BatchView): number | undefined {
    return this.#totals.get(batch)?.entry.job.state(now(), 0).etaMs;
  }

  onEvent(event: BatchEvent): void {
    if (outerJobOf(event.batch)) return;
    const total = this.#totals.get(event.batch);
    if (event.batch.isCalls) this.#calls.onEvent(event);
    this.#retries.onEvent(event);
    if (event.type === 'ran') {
      if (event.lane !== undefined) this.#countWork(event.lane, event.tasks.length, event.results.busyMs);
      total?.completion.ran(event.tasks, event.results.busyMs);
      if (!event.results.details) return;
      for (const details of event.results.details)
        if (!details.failure) this.#keep(event.tasks.at(details.offset), details);
    } else if (event.type === 'succeeded') total?.completion.settled(event.tasks);
    else if (event.type === 'reused') total?.completion.reused(event.tasks);
    else if (event.type === 'failed') this.#failed(event, total);
    else if (event.type === 'ended') {
      this.#totals.delete(event.batch);
      total?.end(event.failed);
    }
  }

  close(): void {
    this.#stopSampling();
    this.#showLanes([]);
    this.#calls.remove();
  }

  #countWork(lane: string, items: number, busyMs: number): void {
    const work = this.#work.get(lane);
    if (work) {
      work.items += items;
      work.busyMs += busyMs;
    } else this.#work.set(lane, { items, busyMs });
  }

  #failed({ task, error, details }: BatchEvent & { type: 'failed' }, total: TotalRow | undefined): void {
    const label = rowLabelOf(task);
    const { reason, place } = explainFailure(error);
    const { stderr } = Object(error.cause);
    total?.completion.settled(TaskList.of([task]));
    total?.failures.add({
      index: task.index,
      label,
      reason,
      place,
      stderr: typeof stderr === 'string' ? stderr : undefined,
    });
    this.#lines?.markFailed(lineIdsOf(task), reason);
    const entry = this.#addResult(details, { prefix: label, summary: reason }, 'failure');
    if (place !== undefined) entry.note = { kind: 'failed', text: place };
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

  #addResult({ ms }: TaskDetails, fields: TaskDetails['fields'], status: JobStatus): JobEntry {
    const entry = this.#display.addJob('result');
    const { job } = entry;
    job.restart(now() - ms);
    job.update(fields);
    job.complete(status);
    return entry;
  }

  #show(running: readonly RunningTask[]): void {
    this.#showLanes(this.#lines ? running.filter((each) => this.#slow.of(each)) : running);
    this.#retries.show(running, (batch) => this.#stageOf(batch));
    this.#calls.show(running);
    for (const [batch, total] of this.#totals) {
      const tasks = running.filter((each) => each.batch === batch);
      const started = tasks.filter((each) => !this.#isStarting(each));
      total.show(started, tasks.length - started.length);
    }
  }

  #showLanes(running: readonly RunningTask[]): void {
    const before = this.#lanes;
    this.#lanes = new Map();
    for (const each of running) {
      const { lane, batch, task } = each;
      const row = before.get(lane) ?? new LaneRow(this.#display);
      row.show(each, {
        stage: this.#stageOf(batch),
        isStarting: this.#isStarting(each),
        slowness: this.#slow.of(each),
        retry: this.#retries.textOf(task),
        work: this.#work.get(lane),
      });
      before.delete(lane);
      this.#lanes.set(lane, row);
    }
    for (const row of before.values()) row.remove();
  }

  #stageOf(batch: BatchView): JobEntry | undefined {
    return batch.options.title === undefined ? undefined : this.#totals.get(batch)?.entry;
  }

  #isStarting({ chunk }: RunningTask): boolean {
    return this.#scheduler.lanes.isWarm?.(chunk.lane) === false;
  }
}
