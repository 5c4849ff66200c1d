import type { Display } from '../board/display.js';
import type { Entry } from '../board/job-list.js';
import type { Batch } from '../schedule/batch.js';
import type { Scheduler } from '../schedule/scheduler.js';
import { plural } from '../text/numbers.js';
import { Completion } from './completion.js';

export type Activities = ReturnType<Scheduler['sample']>;

const FAILURES_LISTED = 10;

/** The row that sums a batch up, and the list of failures that follows it. */
export class TotalRow {
  readonly entry: Entry;
  readonly completion: Completion;
  readonly #display: Display;
  readonly #batch: Batch;
  readonly #failures: { index: number; label: string; reason: string }[] = [];
  #printsBeforeFailure = 0;
  #discounted = 0;

  constructor(display: Display, batch: Batch, weights: Float64Array | undefined) {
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

  show(running: Activities): void {
    const held = this.#hold();
    const count = held && running.length === 0 ? '' : `${running.length} running`;
    this.#update([held, count], running);
  }

  /** `faulted` tells whether something that belongs to no item ended the batch. */
  end(faulted: boolean): void {
    const { cancelled, settled, total, failed } = this.#batch;
    const cutShort = cancelled && settled !== total;
    const bad = faulted || failed > 0;
    // Failures that nothing else has followed already stand at the end.
    const buried = failed > 0 && this.#display.prints - this.#printsBeforeFailure > failed;
    this.#update([faulted || (bad && cutShort) ? 'stopped' : cutShort ? 'cancelled' : bad ? '' : 'done'], []);
    this.entry.job.complete(bad ? 'failure' : cutShort ? 'warning' : 'success');
    if (buried) this.#listFailures();
  }

  #update(states: readonly (string | undefined)[], running: Activities): void {
    const { options, settled, total, failed, retried, reused } = this.#batch;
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
    const { cancelled, readAhead, options, scheduler } = this.#batch;
    if (cancelled) return 'stopping';
    if (scheduler.dispatcher.paused) return 'paused';
    if (readAhead?.full && readAhead.waiting && options.ordered !== false)
      return `buffer full, waiting for item ${readAhead.taken}`;
    return scheduler.lanes.waiting;
  }

  #listFailures(): void {
    const { failed, options } = this.#batch;
    const heading = `${plural(failed, 'item')} failed${options.title ? ` in ${options.title}` : ''}:`;
    const listed = this.#failures.sort((a, b) => a.index - b.index);
    this.#display.listFailures(heading, listed, failed - listed.length);
  }
}
