import { now } from '../../base/clock.js';
import { onExit } from '../../base/exit.js';
import {
  type BatchEvent,
  type BatchView,
  CHANGED,
  type IdleReason,
  type Step,
  type Watcher,
} from '../../schedule/events.js';
import type { Scheduler } from '../../schedule/scheduler.js';
import type { Task } from '../../schedule/task.js';
import { CancelledTasks } from '../cancelled-tasks.js';
import { rowLabelOf } from '../label.js';
import { type Series, Timeline } from './timeline.js';

/** What a lane's time is spent on, other than tasks. */
export type Cause = IdleReason | 'starting' | 'copying';

/** How a lane spent its time. It waited for the remainder. */
export interface LaneTimes {
  /** How many lanes the row covers. It is 1, except for a last row that sums up all remaining lanes. */
  lanes: number;
  tasks: number;
  busyMs: number;
  /** All the time in tasks. */
  readonly working: Series;
  /** The part of `working` in which the thread had nothing to run. */
  readonly awaiting: Series;
  readonly starting: Series;
  readonly copying: Series;
}

/** The result of a profile. Time counts only while the pool has work. */
export interface Findings {
  readonly timeline: Timeline;
  readonly wallMs: number;
  readonly rows: readonly LaneTimes[];
  /** How many lanes were never needed. */
  readonly unused: number;
  /** When each cause would have kept a lane waiting. */
  readonly causes: ReadonlyMap<Cause, Series>;
  /** The total size of the items and results that were copied. */
  readonly bytes: number;
  /** The task that went on for longest after the input had run out. */
  readonly straggler: { index: number; label: string; ms: number } | undefined;
}

const MAX_ROWS = 256;
/** Receiving a result cannot be timed. It is assumed to cost up to this many times the worker's copy of it. */
const ARRIVAL_FACTOR = 10;

/** Records what each lane does, and what the lanes wait for. */
export class Profile implements Watcher {
  readonly detailsAfter = 5;
  /** Whether a fault that belongs to no item has ended a batch. */
  faulted = false;
  readonly #scheduler: Scheduler;
  readonly #cancelledTasks: CancelledTasks;
  readonly #timeline = new Timeline();
  readonly #rows = new Map<string, LaneTimes>();
  readonly #lanes = new Map<string, { row: LaneTimes; freeAt: number }>();
  readonly #causes = new Map<Cause, Series>();
  #others: LaneTimes | undefined;
  /** The batches that have not ended, or whose reader has outcomes left to take. */
  readonly #open = new Set<BatchView>();
  #onIdle: (() => void) | undefined;
  /** Subtract this from the clock to get a position on the timeline. */
  #origin = 0;
  #idleReason: IdleReason = 'main';
  #idleSince = 0;
  /** The time up to which the causes are recorded. */
  #recorded = 0;
  #lanesUsed = 0;
  #bytes = 0;
  #straggler: Findings['straggler'];
  #tailMs = 0;

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
    this.#cancelledTasks = new CancelledTasks(scheduler);
  }

  onEvent(event: BatchEvent): void {
    for (const { lane, task, startedAt, endedAt } of this.#cancelledTasks.find(event)) {
      this.#work(lane, startedAt, endedAt - startedAt, 0);
      this.#considerStraggler(task, startedAt, endedAt - startedAt);
    }
    if (event.type === 'ran') this.#ran(event);
    else if (event.type === 'began' && this.#open.add(event.batch).size === 1) {
      const wallMs = this.#recorded - this.#origin;
      this.#recorded = now();
      this.#origin = this.#recorded - wallMs;
      this.#idleReason = 'main';
    } else if (event.type === 'ended') {
      this.faulted ||= event.failed;
      const { unread, cancelled } = event.batch.status();
      if (unread > 0 && !cancelled) this.onStep(CHANGED);
      else this.#end(event.batch);
    }
  }

  onStep(step: Step): void {
    if (this.#open.size === 0) return;
    if (step.type === 'changed') {
      const idleReason = this.#scheduler.idleReason();
      if (idleReason === this.#idleReason) return;
      const time = now();
      this.#record(this.#idleReason, time);
      this.#idleReason = idleReason;
      // A cancellation does not restart the wait for the batch's last task.
      if (idleReason !== 'stopping') this.#idleSince = time;
    } else if (step.type === 'left') {
      if (step.batch.status().ended) this.#end(step.batch);
    } else if (step.type === 'copied') this.#recordBusy('copying', step.startedAt);
    else {
      const isNew = step.lane >= this.#lanesUsed;
      if (isNew) this.#lanesUsed = step.lane + 1;
      this.#bytes += step.bytes;
      if (this.#scheduler.lanes.copies) this.#recordBusy(isNew ? 'starting' : 'copying', step.startedAt);
    }
  }

  /** Calls `report` once the last outcome has been read, or as the process exits without that. */
  finish(report: (findings: Findings) => void): void {
    const done = (): void => {
      cancelExitHook();
      report(this.#read());
    };
    const cancelExitHook = onExit(done);
    if (this.#open.size === 0) done();
    else this.#onIdle = done;
  }

  #end(batch: BatchView): void {
    if (!this.#open.delete(batch) || this.#open.size > 0) return;
    this.#record(this.#idleReason, now());
    this.#onIdle?.();
  }

  #read(): Findings {
    const { count } = this.#scheduler.lanes;
    const byName = [...this.#rows].sort(([a], [b]) => Number(a) - Number(b) || (a < b ? -1 : 1));
    return {
      timeline: this.#timeline,
      wallMs: this.#recorded - this.#origin,
      rows: [...byName.map(([, row]) => row), ...(this.#others ? [this.#others] : [])],
      unused: count < Infinity ? Math.max(0, count - this.#lanesUsed) : 0,
      causes: this.#causes,
      bytes: this.#bytes,
      straggler: this.#straggler,
    };
  }

  #ran({ tasks, results, lane, sentAt }: BatchEvent & { type: 'ran' }): void {
    if (lane === undefined) return;
    const { startedAt, busyMs, copyMs = 0 } = results;
    const { row, freeAt } = this.#laneOf(lane);
    if (sentAt !== undefined)
      this.#add(results.first ? row.starting : row.copying, Math.max(freeAt, sentAt), startedAt);
    this.#work(lane, startedAt, busyMs, copyMs);
    row.tasks += tasks.length;
    this.#bytes += results.bytes ?? 0;
    if (copyMs > 0)
      this.#recordBusy('copying', Math.max(startedAt + busyMs, now() - ARRIVAL_FACTOR * copyMs));
    for (const { offset, startedAt, ms, awaitedMs } of results.details ?? []) {
      this.#considerStraggler(tasks.at(offset), startedAt, ms);
      if (awaitedMs && !this.#scheduler.lanes.runsCommands)
        this.#add(row.awaiting, startedAt, startedAt + ms, Math.min(1, awaitedMs / ms));
    }
  }

  #work(name: string, startedAt: number, ms: number, copyMs: number): void {
    const lane = this.#laneOf(name);
    const from = Math.max(startedAt, lane.freeAt);
    const copying = copyMs && Math.min(1, copyMs / ms);
    lane.freeAt = Math.max(from, startedAt + ms);
    lane.row.busyMs += ms;
    this.#add(lane.row.working, from, lane.freeAt, 1 - copying);
    if (copying) this.#add(lane.row.copying, from, lane.freeAt, copying);
  }

  #considerStraggler(task: Task, startedAt: number, ms: number): void {
    if (this.#idleReason !== 'tail' && this.#idleReason !== 'stopping') return;
    const tailMs = startedAt + ms - Math.max(startedAt, this.#idleSince);
    if (tailMs <= this.#tailMs) return;
    this.#tailMs = tailMs;
    this.#straggler = { index: task.index, label: rowLabelOf(task), ms };
  }

  /** Records that the main thread has been busy with `cause` from `startedAt` until now. */
  #recordBusy(cause: Cause, startedAt: number): void {
    this.#record(this.#idleReason, startedAt);
    this.#record(cause, now());
  }

  #record(cause: Cause, until: number): void {
    if (until <= this.#recorded) return;
    if (!this.#causes.has(cause)) this.#causes.set(cause, this.#timeline.series());
    this.#add(this.#causes.get(cause) as Series, this.#recorded, until);
    this.#recorded = until;
  }

  #add(series: Series, from: number, to: number, share?: number): void {
    this.#timeline.add(series, from - this.#origin, to - this.#origin, share);
  }

  #laneOf(name: string): { row: LaneTimes; freeAt: number } {
    let lane = this.#lanes.get(name);
    if (!lane) {
      lane = { row: this.#rowFor(name), freeAt: 0 };
      lane.row.lanes++;
      this.#lanes.set(name, lane);
    }
    return lane;
  }

  #rowFor(name: string): LaneTimes {
    if (this.#others) return this.#others;
    const [working, awaiting, starting, copying] = [0, 1, 2, 3].map(() => this.#timeline.series());
    const row = { lanes: 0, tasks: 0, busyMs: 0, working, awaiting, starting, copying };
    if (this.#rows.size < MAX_ROWS) this.#rows.set(name, row);
    else this.#others = row;
    return row;
  }
}
