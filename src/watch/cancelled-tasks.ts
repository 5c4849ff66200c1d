import { now } from '../base/clock.js';
import type { BatchEvent } from '../schedule/events.js';
import type { RunningTask, Scheduler } from '../schedule/scheduler.js';

/** A task that ran until its batch was cancelled, and gave no outcome. */
export interface CancelledTask extends RunningTask {
  readonly endedAt: number;
}

const NONE: readonly CancelledTask[] = [];

/** Finds the tasks that a cancellation interrupted. They send no result, so their time would otherwise be missing. */
export class CancelledTasks {
  readonly #scheduler: Scheduler;
  /** The aborted task of each lane, for as long as it may still finish. */
  readonly #aborted = new Map<string, CancelledTask>();

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  /** The tasks that this event shows to have been interrupted. They ran before any task in the event. */
  find(event: BatchEvent): readonly CancelledTask[] {
    if (event.type === 'cancelled') {
      const endedAt = now();
      const running = this.#scheduler.running().filter(({ batch }) => batch === event.batch);
      const earlier = running.flatMap(({ lane }) => this.#aborted.get(lane) ?? []);
      for (const each of running) this.#aborted.set(each.lane, { ...each, endedAt });
      return earlier;
    }
    if (this.#aborted.size === 0) return NONE;
    if (event.type === 'ended')
      return this.#take([...this.#aborted.values()].filter(({ batch }) => batch === event.batch));
    const aborted = event.type === 'ran' && this.#aborted.get(event.lane as string);
    if (!aborted) return NONE;
    if (event.batch !== aborted.batch) return this.#take([aborted]);
    if ([...event.tasks].includes(aborted.task)) this.#take([aborted]);
    return NONE;
  }

  #take(tasks: readonly CancelledTask[]): readonly CancelledTask[] {
    for (const { lane } of tasks) this.#aborted.delete(lane);
    return tasks;
  }
}
