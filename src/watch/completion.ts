import { now } from '../base/clock.js';
import { fractionOf } from '../display/job/fields.js';
import type { Estimate } from '../display/job/local-job.js';
import { Rate } from '../display/job/rate.js';
import type { BatchView } from '../schedule/events.js';
import type { RunningTask } from '../schedule/scheduler.js';
import type { TaskList } from '../schedule/task-list.js';
import type { Weights } from './weights.js';

/** A task that has reached its target has not returned yet, so the bar stays just short of full. */
const NEARLY_DONE = 0.999999;
/** Each finished task leaves this share of the usual time of a task as it was. */
const USUAL_TIME_KEPT = 0.8;
/** A task's own progress foretells its end once it has run for this long, and has done this much. */
const TELLING_MS = 1000;
const TELLING_FRACTION = 0.05;

/** A running task's share of the work. */
interface Share {
  /** The work that it has reported. */
  readonly reported: number;
  /** For a task that reports nothing, the work that a usual task has done at its age. */
  readonly assumed: number;
  readonly weight: number;
  /** The time until it ends, as far as that can be told. */
  readonly leftMs: number;
}

const sum = (shares: readonly Share[], field: keyof Share): number =>
  shares.reduce((all, share) => all + share[field], 0);

/** How much of a batch is done, how fast it goes, and how long the rest will take. */
export class Completion {
  readonly #batch: BatchView;
  readonly #weights: Weights | undefined;
  readonly #weighed = { settled: 0, reused: 0 };
  readonly #workRate = new Rate();
  /** With weights, the ETA follows the work, and the rate still counts items. */
  readonly #itemRate = new Rate();
  /** The tasks that were running at the last estimate, by their indexes. */
  #running = new Map<number, Share>();
  /** How long the latest tasks took, for each unit of weight. */
  #usualMs: number | undefined;
  /** The time in which work could run. The rates use it as their clock. */
  #workingMs = 0;
  #estimatedAt = now();

  constructor(batch: BatchView, weights: Weights | undefined) {
    this.#batch = batch;
    this.#weights = weights;
    this.#workRate.observe(0, 0);
    this.#itemRate.observe(0, 0);
  }

  /** Called when attempts have ended, successfully or not. They took `busyMs` in all. */
  ran(tasks: TaskList, busyMs: number): void {
    // Iterating a range would make a task for each of its items.
    for (let at = 0; at < tasks.length && this.#running.size > 0; at++)
      this.#running.delete(tasks.indexAt(at));
    const weight = this.#weightOf(tasks);
    if (weight === 0) return;
    const kept = this.#usualMs === undefined ? 0 : USUAL_TIME_KEPT ** tasks.length;
    this.#usualMs = (this.#usualMs ?? 0) * kept + (busyMs / weight) * (1 - kept);
  }

  settled(tasks: TaskList): void {
    if (this.#weights) this.#weighed.settled += this.#weightOf(tasks);
  }

  /** Called for results from the journal. They fill the bar, but do not count towards the rate. */
  reused(tasks: TaskList): void {
    this.settled(tasks);
    if (this.#weights) this.#weighed.reused += this.#weightOf(tasks);
  }

  /** The batch's progress, given the tasks that are running now. `isHeld` is true while the pool may start no work. */
  estimate(running: readonly RunningTask[], isHeld: boolean): Estimate {
    const batch = this.#batch.status();
    const time = now();
    const shares = batch.ended ? [] : this.#sharesOf(running, time);
    const hasBegun = this.#usualMs !== undefined || shares.length > 0;
    const isWorking = hasBegun && !(isHeld && shares.length === 0);
    if (isWorking) this.#workingMs += time - this.#estimatedAt;
    this.#estimatedAt = time;

    const { settled, reused } = this.#weights ? this.#weighed : batch;
    const reported = settled + sum(shares, 'reported');
    // Without the assumed work, equal tasks would finish in waves, and the ETA would be a wave too long before each.
    const done = reported + sum(shares, 'assumed');
    this.#workRate.observe(done - reused, this.#workingMs);
    if (this.#weights) this.#itemRate.observe(batch.settled - batch.reused, this.#workingMs);

    const total = this.#weights?.total ?? batch.total ?? batch.estimatedTotal;
    const count = this.#weights?.count ?? batch.total;
    const forecast = this.#workRate.forecast(total === undefined ? undefined : total - done, this.#workingMs);
    const { rate } = this.#weights
      ? this.#itemRate.forecast(this.#weights.count - batch.settled, this.#workingMs)
      : forecast;
    if (total === undefined) return { fraction: undefined, rate, etaMs: undefined };
    if (batch.settled >= (count ?? Infinity)) return { fraction: 1, rate, etaMs: 0 };

    const fraction = Math.min(reported / total, NEARLY_DONE);
    if (!forecast.etaMs || !isWorking || batch.cancelled) return { fraction, rate, etaMs: undefined };
    const waiting = (count ?? Infinity) - batch.settled - shares.length;
    const tailMs = this.#tailMs(shares, waiting, total - settled - sum(shares, 'weight'));
    return { fraction, rate, etaMs: Math.max(forecast.etaMs, tailMs) };
  }

  #weightOf(tasks: TaskList): number {
    if (!this.#weights) return tasks.length;
    let weight = 0;
    for (let at = 0; at < tasks.length; at++) weight += this.#weights.at(tasks.indexAt(at));
    return weight;
  }

  #sharesOf(running: readonly RunningTask[], time: number): Share[] {
    const before = this.#running;
    this.#running = new Map();
    for (const each of running) {
      before.delete(each.task.index);
      this.#running.set(each.task.index, this.#shareOf(each, time));
    }
    // A task that just left its lane counts one last time, so that the bar does not dip before its result arrives.
    return [...before.values(), ...this.#running.values()];
  }

  #shareOf({ task, fields, startedAt }: RunningTask, time: number): Share {
    const weight = this.#weights?.at(task.index) ?? 1;
    const ageMs = Math.max(0, time - startedAt);
    const fraction = fractionOf(fields.value ?? 0, fields.target);
    const usualMs = weight * (this.#usualMs ?? 0);
    const isTelling = fraction !== undefined && fraction >= TELLING_FRACTION && ageMs >= TELLING_MS;
    return {
      weight,
      reported: (fraction ?? 0) * weight,
      assumed: fraction || usualMs === 0 ? 0 : weight * Math.min(1, ageMs / usualMs),
      leftMs: Math.max(0, (isTelling ? ageMs / fraction : usualMs) - ageMs),
    };
  }

  /** Lanes fall idle near the end, so the batch lasts at least as long as the task that will end last. */
  #tailMs(shares: readonly Share[], waitingCount: number, waitingWeight: number): number {
    const leftMs = shares.map((share) => share.leftMs).sort((a, b) => a - b);
    const runningMs = leftMs.at(-1) ?? 0;
    if (waitingCount <= 0 || waitingCount > shares.length) return runningMs;
    const lastStartsInMs = leftMs[waitingCount - 1];
    return Math.max(runningMs, lastStartsInMs + ((this.#usualMs ?? 0) * waitingWeight) / waitingCount);
  }
}
