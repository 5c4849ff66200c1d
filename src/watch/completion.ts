import { now } from '../base/clock.js';
import { fractionOf } from '../job/fields.js';
import type { Estimate } from '../job/local-job.js';
import { estimateEta, Rate } from '../job/rate.js';
import type { JobFields } from '../job/types.js';
import type { BatchView } from '../schedule/events.js';
import type { Task } from '../schedule/task.js';
import type { Weights } from './weights.js';

/** Tasks that have reached their targets have still to return, so they leave the bar short of full. */
const NEARLY_DONE = 0.999999;

/** How much of a batch is done: the items that have settled, and the part that each running task has reported. */
export class Completion {
  readonly #batch: BatchView;
  readonly #weights: Weights | undefined;
  readonly #weighed = { settled: 0, reused: 0 };
  readonly #rate = new Rate();
  /** The work done within each task that was running at the last look. */
  #running = new Map<Task, number>();
  /** The work done here as of the last look, and the sum of its rises: a retry takes work back, but not speed. */
  #worked = 0;
  #gained = 0;

  constructor(batch: BatchView, weights: Weights | undefined) {
    this.#batch = batch;
    this.#weights = weights;
    this.#rate.observe(0, now());
  }

  /** Hears that attempts have ended, well or not. */
  ran(tasks: readonly Task[]): void {
    if (this.#running.size > 0) for (const task of tasks) this.#running.delete(task);
  }

  settled(tasks: readonly Task[]): void {
    if (this.#weights) for (const { index } of tasks) this.#weighed.settled += this.#weights.at(index);
  }

  /** Hears of a result from the journal, which fills the bar but says nothing of the speed. */
  reused({ index }: Task): void {
    if (!this.#weights) return;
    this.#weighed.settled += this.#weights.at(index);
    this.#weighed.reused += this.#weights.at(index);
  }

  /** Takes a look at the tasks that are running. */
  estimate(activities: readonly { task: Task; fields: Partial<JobFields> }[]): Estimate {
    const batch = this.#batch.status();
    const { settled, reused } = this.#weights ? this.#weighed : batch;
    const done = settled + this.#partsDone(activities, batch.ended);
    const time = now();
    this.#gained += Math.max(0, done - reused - this.#worked);
    this.#worked = done - reused;
    this.#rate.observe(this.#gained, time);

    const total = this.#weights?.total ?? batch.total ?? batch.estimatedTotal;
    if (total === undefined) return { fraction: undefined, etaMs: undefined };
    if (batch.settled >= (this.#weights?.count ?? batch.total ?? Infinity)) return { fraction: 1, etaMs: 0 };
    return {
      fraction: Math.min(done / total, NEARLY_DONE),
      etaMs: estimateEta(done, total, this.#rate.at(time)),
    };
  }

  #partsDone(activities: readonly { task: Task; fields: Partial<JobFields> }[], ended: boolean): number {
    const before = this.#running;
    this.#running = new Map();
    for (const { task, fields } of activities) {
      const fraction = fractionOf(fields.value ?? 0, fields.target);
      before.delete(task);
      if (fraction) this.#running.set(task, fraction * (this.#weights?.at(task.index) ?? 1));
    }
    // A task that has left its lane counts once more, as its result is on the way and the bar should not dip.
    const parts = ended ? [] : [...before.values(), ...this.#running.values()];
    return parts.reduce((sum, part) => sum + part, 0);
  }
}
