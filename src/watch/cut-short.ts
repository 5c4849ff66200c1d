import { now } from '../base/clock.js';
import type { BatchEvent } from '../schedule/events.js';
import type { RunningTask, Scheduler } from '../schedule/scheduler.js';

/** A task that ran until its batch was cancelled, and gave no outcome. */
export interface Cut extends RunningTask {
  readonly endedAt: number;
}

const NONE: readonly Cut[] = [];

/** Finds the tasks that a cancellation cuts short. No report tells of the time that they took. */
export class CutShort {
  readonly #scheduler: Scheduler;
  /** By lane, while they may yet finish. */
  readonly #suspects = new Map<string, Cut>();

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  /** Those that this event shows to have been cut short. They came before any task that it reports. */
  find(event: BatchEvent): readonly Cut[] {
    if (event.type === 'cancelled') {
      const endedAt = now();
      const running = this.#scheduler.running().filter(({ batch }) => batch === event.batch);
      const earlier = running.flatMap(({ lane }) => this.#suspects.get(lane) ?? []);
      for (const each of running) this.#suspects.set(each.lane, { ...each, endedAt });
      return earlier;
    }
    if (this.#suspects.size === 0) return NONE;
    if (event.type === 'ended')
      return this.#take([...this.#suspects.values()].filter(({ batch }) => batch === event.batch));
    const suspect = event.type === 'ran' && this.#suspects.get(event.lane as string);
    if (!suspect) return NONE;
    if (event.batch !== suspect.batch) return this.#take([suspect]);
    if (event.tasks.includes(suspect.task)) this.#take([suspect]);
    return NONE;
  }

  #take(cuts: readonly Cut[]): readonly Cut[] {
    for (const { lane } of cuts) this.#suspects.delete(lane);
    return cuts;
  }
}
