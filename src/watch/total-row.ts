import type { Display } from '../board/display.js';
import type { Entry, FailureList } from '../board/job-list.js';
import type { BatchView } from '../schedule/events.js';
import type { RunningTask, Scheduler } from '../schedule/scheduler.js';
import { plural } from '../text/numbers.js';
import { Completion } from './completion.js';
import type { Weights } from './weights.js';

const FAILURES_LISTED = 10;

/** The row that sums a batch up, and the list of failures that follows it. */
export class TotalRow {
  readonly entry: Entry;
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
  }

  /** Hears of a failure whose row is about to be printed. */
  failed(index: number, label: string, reason: string): void {
    if (this.#failures.length === 0) this.#printsBeforeFailure = this.#display.prints;
    if (this.#failures.length < FAILURES_LISTED) this.#failures.push({ index, label, reason });
  }

  show(running: readonly RunningTask[]): void {
    const held = this.#hold();
    const count = held && running.length === 0 ? '' : `${running.length} running`;
    this.#update([held, count], running);
  }

  /** `faulted` tells whether something that belongs to no item ended the batch. */
  end(faulted: boolean): void {
    const { cancelled, settled, total, failed } = this.#batch.status();
    const cutShort = cancelled && settled !== total;
    const bad = faulted || failed > 0;
    this.entry.lingers = this.#isPrinting;
    if (failed > 0) this.entry.failures = () => this.#listFailures();
    this.#update([faulted || (bad && cutShort) ? 'stopped' : cutShort ? 'cancelled' : bad ? '' : 'done'], []);
    this.entry.job.complete(bad ? 'failure' : cutShort ? 'warning' : 'success');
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

  /** What keeps the batch from starting more, if that is worth saying. */
  #hold(): string | undefined {
    const { cancelled, blockedBy } = this.#batch.status();
    if (cancelled) return 'stopping';
    if (this.#scheduler.paused) return 'paused';
    if (blockedBy !== undefined) return `buffer full, waiting for item ${blockedBy}`;
    return this.#scheduler.lanes.waiting;
  }

  #listFailures(): FailureList | undefined {
    const { options } = this.#batch;
    const { failed } = this.#batch.status();
    // If nothing has been printed since but their own rows and this one, they already stand at the end.
    if (this.#display.prints - this.#printsBeforeFailure <= failed + 1) return undefined;
    return {
      heading: `${plural(failed, 'item')} failed${options.title ? ` in ${options.title}` : ''}:`,
      listed: this.#failures.sort((a, b) => a.index - b.index),
      others: failed - this.#failures.length,
    };
  }
}
