import { now } from '../base/clock.js';
import { fractionOf } from '../display/job/fields.js';
import type { Estimate } from '../display/job/local-job.js';
import { estimateEta, Rate } from '../display/job/rate.js';
import type { JobFields } from '../display/job/types.js';
import type { BatchView } from '../schedule/events.js';
import type { Task } from '../schedule/task.js';
import type { TaskList } from '../schedule/task-list.js';
import type { Weights } from './weights.js';

/** A task that has reached its target has not returned yet, so the bar stays just short of full. */
const NEARLY_DONE = 0.999999;

/** How much of a batch is done: the items that have settled, and the part that each running task has reported. */
export class Completion {
  readonly #batch: BatchView;
  readonly #weights: Weights | undefined;
  readonly #weighed = { settled: 0, reused: 0 };
  readonly #rate = new Rate();
  /** The work done within each task that was running at the last estimate. */
  #running = new Map<Task, number>();
  /** The work done in this run at the last estimate, and the sum of its increases. A retry lowers only the first. */
  #lastWork = 0;
  #totalGain = 0;

  constructor(batch: BatchView, weights: Weights | undefined) {
    this.#batch = batch;
    this.#weights = weights;
    this.#rate.observe(0, now());
  }

  /** Called when attempts have ended, successfully or not. */
  ran(tasks: TaskList): void {
    if (this.#running.size > 0) for (const task of tasks) this.#running.delete(task);
  }

  settled(tasks: TaskList): void {
    if (this.#weights) for (const { index } of tasks) this.#weighed.settled += this.#weights.at(index);
  }

  /** Called for results from the journal. They fill the bar, but do not count towards the rate. */
  reused(tasks: TaskList): void {
    this.settled(tasks);
    if (this.#weights) for (const { index } of tasks) this.#weighed.reused += this.#weights.at(index);
  }

  /** The batch's progress, given the tasks that are running now. */
  estimate(running: readonly { task: Task; fields: Partial<JobFields> }[]): Estimate {
    const batch = this.#batch.status();
    const { settled, reused } = this.#weights ? this.#weighed : batch;
    const done = settled + this.#partsDone(running, batch.ended);
    const time = now();
    this.#totalGain += Math.max(0, done - reused - this.#lastWork);
    this.#lastWork = done - reused;
    this.#rate.observe(this.#totalGain, time);

    const total = this.#weights?.total ?? batch.total ?? batch.estimatedTotal;
    if (total === undefined) return { fraction: undefined, etaMs: undefined };
    if (batch.settled >= (this.#weights?.count ?? batch.total ?? Infinity)) return { fraction: 1, etaMs: 0 };
    return {
      fraction: Math.min(done / total, NEARLY_DONE),
      etaMs: estimateEta(done, total, this.#rate.at(time)),
    };
  }

  #partsDone(running: readonly { task: Task; fields: Partial<JobFields> }[], ended: boolean): number {
    const before = this.#running;
    this.#running = new Map();
    for (const { task, fields } of running) {
      const fraction = fractionOf(fields.value ?? 0, fields.target);
      before.delete(task);
      if (fraction) this.#running.set(task, fraction * (this.#weights?.at(task.index) ?? 1));
    }
    // A task that just left its lane counts one last time, so that the bar does not dip before its result arrives.
    const parts = ended ? [] : [...before.values(), ...this.#running.values()];
    return parts.reduce((sum, part) => sum + part, 0);
  }
}
