import { now } from '../base/clock.js';
import type { Display } from '../display/board/display.js';
import type { JobEntry } from '../display/board/job-list.js';
import { formatWait } from '../display/text/time.js';
import type { BatchEvent, BatchView } from '../schedule/events.js';
import { explainFailure } from '../schedule/failure.js';
import type { RunningTask } from '../schedule/scheduler.js';
import type { Task } from '../schedule/task.js';
import { rowLabelOf } from './label.js';

/** More rows than this fit on no screen. */
const MAX_ROWS = 200;

interface Retry {
  readonly batch: BatchView;
  /** Such as `HTTP 503; try 2 of 3`. */
  readonly text: string;
  readonly dueAt: number;
  entry?: JobEntry | undefined;
}

/** The tasks that are being tried again. While one waits, it has a row of its own. Only a live board shows them. */
export class RetryRows {
  readonly #display: Display;
  readonly #retries = new Map<Task, Retry>();

  constructor(display: Display) {
    this.#display = display;
  }

  onEvent(event: BatchEvent): void {
    const { batch } = event;
    if (event.type === 'retried' && this.#display.mode === 'live') {
      const { task, failure, delayMs } = event;
      const { retries = 0 } = batch.options;
      const outOf = retries === Infinity ? '' : ` of ${retries + 1}`;
      const text = `${explainFailure(failure).reason}; try ${task.attempt}${outOf}`;
      this.#retries.set(task, { batch, text, dueAt: now() + delayMs });
    } else if (event.type === 'ran' && this.#retries.size > 0 && !event.tasks.isRange) {
      // A range holds only first attempts, and iterating it would make a task for each of its items.
      for (const task of event.tasks) this.#forget(task);
    } else if (event.type === 'ended') {
      for (const [task, retry] of this.#retries) if (retry.batch === batch) this.#forget(task);
    }
  }

  /** Why a running task is running again, if it is. */
  textOf(task: Task): string | undefined {
    return this.#retries.get(task)?.text;
  }

  show(running: readonly RunningTask[], stageOf: (batch: BatchView) => JobEntry | undefined): void {
    if (this.#retries.size === 0) return;
    const started = new Set(running.map(({ task }) => task));
    const time = now();
    let rows = 0;
    for (const [task, retry] of this.#retries) {
      if (started.has(task) || this.#display.mode !== 'live' || retry.batch.status().cancelled) {
        this.#hide(retry);
        continue;
      }
      if (++rows > MAX_ROWS) break;
      const wait = retry.dueAt > time ? `in ${formatWait(retry.dueAt - time)}` : 'is next';
      retry.entry ??= this.#display.addJob('retry');
      retry.entry.stage = stageOf(retry.batch);
      retry.entry.note = { kind: 'retry', text: '' };
      retry.entry.job.update({ prefix: rowLabelOf(task), summary: `${retry.text} ${wait}` });
    }
  }

  #forget(task: Task): void {
    const retry = this.#retries.get(task);
    if (retry) this.#hide(retry);
    this.#retries.delete(task);
  }

  #hide(retry: Retry): void {
    if (retry.entry) this.#display.jobs.remove(retry.entry);
    retry.entry = undefined;
  }
}
