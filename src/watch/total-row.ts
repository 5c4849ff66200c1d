import type { Display } from '../display/board/display.js';
import type { FailureList, JobEntry } from '../display/board/job-list.js';
import type { JobStatus } from '../display/job/types.js';
import { plural } from '../display/text/numbers.js';
import type { BatchStatus, BatchView } from '../schedule/events.js';
import type { RunningTask, Scheduler } from '../schedule/scheduler.js';
import { Completion } from './completion.js';
import { beginStage, endStage } from './stages.js';
import type { Weights } from './weights.js';

const FAILURES_LISTED = 10;

function endingOf(batch: BatchStatus, faulted: boolean): [summary: string, status: JobStatus] {
  const unfinished = batch.cancelled && batch.settled !== batch.total;
  if (faulted || batch.failed > 0) return [faulted || unfinished ? 'stopped' : '', 'failure'];
  if (!unfinished) return ['done', 'success'];
  return batch.stoppedEarly ? ['stopped early', 'normal'] : ['cancelled', 'warning'];
}

/** A batch's total row, and the list of failures that follows it. */
export class TotalRow {
  readonly entry: JobEntry;
  readonly completion: Completion;
  readonly #display: Display;
  readonly #batch: BatchView;
  readonly #scheduler: Scheduler;
  readonly #isPrinting: (() => boolean) | undefined;
  readonly #failures: { index: number; label: string; reason: string }[] = [];
  #printsBeforeFailure = 0;
  #discounted = 0;

  constructor(
    display: Display,
    batch: BatchView,
    weights: Weights | undefined,
    scheduler: Scheduler,
    isPrinting: (() => boolean) | undefined,
  ) {
    this.#scheduler = scheduler;
    this.#isPrinting = isPrinting;
    this.entry = display.addJob('total');
    this.completion = new Completion(batch, weights);
    this.#display = display;
    this.#batch = batch;
    if (batch.options.title !== undefined) beginStage(batch, display, this.entry);
  }

  /** Records a failure. Call it before the failure's own row is printed. */
  failed(index: number, label: string, reason: string): void {
    if (this.#failures.length === 0) this.#printsBeforeFailure = this.#display.prints;
    if (this.#failures.length < FAILURES_LISTED) this.#failures.push({ index, label, reason });
  }

  show(running: readonly RunningTask[]): void {
    const reason = this.#whyWaiting();
    const count = reason && running.length === 0 ? '' : `${running.length} running`;
    this.#update([reason, count], running);
  }

  /** `faulted` is true if the batch ended with an error that belongs to no item. */
  end(faulted: boolean): void {
    const batch = this.#batch.status();
    const [summary, status] = endingOf(batch, faulted);
    endStage(this.#batch);
    this.entry.lingers = this.#isPrinting;
    if (batch.failed > 0) this.entry.failures = () => this.#listFailures();
    this.#update([summary], []);
    this.entry.job.complete(status);
  }

  #update(states: readonly (string | undefined)[], running: readonly RunningTask[]): void {
    const { options } = this.#batch;
    const { settled, total, failed, retried, reused } = this.#batch.status();
    const counts = Object.entries({ failed, retried, 'from journal': reused });
    const summary = [...states, ...counts.map(([name, count]) => count > 0 && `${count} ${name}`)];
    const { job } = this.entry;
    job.update({
      prefix: options.title ?? 'total',
      summary: summary.filter(Boolean).join(', '),
      value: settled,
      target: total,
    });
    job.follow(this.completion.estimate(running));
    job.discount(reused - this.#discounted);
    this.#discounted = reused;
  }

  /** Why the batch starts no more tasks, if the user should know. */
  #whyWaiting(): string | undefined {
    const { cancelled, blockedBy } = this.#batch.status();
    if (cancelled) return 'stopping';
    if (this.#scheduler.paused) return 'paused';
    if (blockedBy !== undefined) return `buffer full, waiting for item ${blockedBy}`;
    return this.#scheduler.lanes.waiting;
  }

  #listFailures(): FailureList | undefined {
    const { options } = this.#batch;
    const { failed } = this.#batch.status();
    // If only the failures and this total were printed since the first failure, they are still in view and need no
    // list.
    if (this.#display.prints - this.#printsBeforeFailure <= failed + 1) return undefined;
    return {
      heading: `${plural(failed, 'item')} failed${options.title ? ` in ${options.title}` : ''}:`,
      listed: this.#failures.sort((a, b) => a.index - b.index),
      others: failed - this.#failures.length,
    };
  }
}
