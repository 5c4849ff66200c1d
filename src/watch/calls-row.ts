import type { Display } from '../display/board/display.js';
import type { JobEntry } from '../display/board/job-list.js';
import type { BatchEvent } from '../schedule/events.js';
import type { RunningTask } from '../schedule/scheduler.js';

/**
 * Counts a pool's calls of `run`, while any of them is unfinished.
 * Only a live board shows it, because calls have no end and a server's log should not fill up with counts.
 */
export class CallsRow {
  readonly #display: Display;
  readonly #countUnsettled: () => number;
  #done = 0;
  #failed = 0;
  #entry: JobEntry | undefined;

  constructor(display: Display, countUnsettled: () => number) {
    this.#display = display;
    this.#countUnsettled = countUnsettled;
  }

  /** Takes an event of a batch of calls. */
  onEvent(event: BatchEvent): void {
    if (event.type === 'succeeded') this.#done += event.tasks.length;
    else if (event.type === 'failed') this.#failed++;
  }

  show(tasks: readonly RunningTask[]): void {
    const unsettled = this.#countUnsettled();
    if (unsettled === 0 || this.#display.mode !== 'live') {
      this.remove();
      return;
    }
    // A lane may still show a call that has just settled.
    const running = Math.min(unsettled, tasks.filter(({ batch }) => batch.isCalls).length);
    const failed = this.#failed > 0 ? ` ${this.#failed} failed,` : '';
    this.#entry ??= this.#display.addJob('calls');
    this.#entry.job.update({
      prefix: 'calls',
      summary: `${this.#done} done,${failed} ${running} running, ${unsettled - running} waiting`,
    });
  }

  remove(): void {
    if (this.#entry) this.#display.jobs.remove(this.#entry);
    this.#entry = undefined;
  }
}
