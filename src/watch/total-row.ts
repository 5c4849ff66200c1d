import { isDeepStrictEqual } from 'node:util';
import type { Display } from '../display/board/display.js';
import type { JobEntry } from '../display/board/job-list.js';
import type { JobStatus } from '../display/job/types.js';
import { plural } from '../display/text/numbers.js';
import type { BatchStatus, BatchView } from '../schedule/events.js';
import type { RunningTask, Scheduler } from '../schedule/scheduler.js';
import { Completion } from './completion.js';
import { FailureGroups } from './failure-groups.js';
import { beginStage, endStage } from './stages.js';
import type { Weights } from './weights.js';

const MAX_FAILURE_GROUPS = 1000;

function conclusionOf(batch: BatchStatus, faulted: boolean): [summary: string, status: JobStatus] {
  const unfinished = batch.cancelled && batch.settled !== batch.total;
  if (faulted || batch.failed > 0) return [faulted || unfinished ? 'stopped' : '', 'failure'];
  if (!unfinished) return ['done', 'success'];
  return batch.stoppedEarly ? ['stopped early', 'normal'] : ['cancelled', 'warning'];
}

/** A batch's total row, and the summary that follows it. */
export class TotalRow {
  readonly entry: JobEntry;
  readonly completion: Completion;
  readonly failures = new FailureGroups(MAX_FAILURE_GROUPS);
  readonly #batch: BatchView;
  readonly #scheduler: Scheduler;
  readonly #isPrinting: (() => boolean) | undefined;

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
    this.entry.clearOnComplete = batch.options.clearOnComplete;
    this.completion = new Completion(batch, weights);
    this.#batch = batch;
    if (batch.options.title !== undefined) beginStage(batch, display, this.entry);
    // Starting many workers keeps this thread from drawing for a while.
    this.#update('starting', [], scheduler.lanes.isWarm?.(0) === false ? 'starting' : undefined);
    display.clock.drawEarly('row');
  }

  /** `starting` is the number of further tasks that wait for their worker to start. */
  show(running: readonly RunningTask[], starting: number): void {
    const state = this.#whyWaiting() ?? (starting > 0 ? `starting ${plural(starting, 'worker')}` : undefined);
    const count = state && running.length === 0 ? '' : `${running.length} running`;
    this.#update([state, count].filter(Boolean).join(', '), running, state);
  }

  /** `faulted` is true if the batch ended with an error that belongs to no item. */
  end(faulted: boolean): void {
    const batch = this.#batch.status();
    const [summary, status] = conclusionOf(batch, faulted);
    endStage(this.#batch);
    this.entry.lingers = this.#isPrinting;
    this.#update(summary, [], undefined);
    this.entry.job.discount(batch.reused);
    this.entry.job.complete(status);
  }

  #update(headline: string, running: readonly RunningTask[], state: string | undefined): void {
    const { title = 'total', unitName, resultsIn, resumed } = this.#batch.options;
    const { settled, total, failed, retried, reused } = this.#batch.status();
    // The counts of a task that is over may have been added already.
    const counters = this.#batch.counters.read(running.filter(({ over }) => !over));
    const counts = Object.entries({ failed, retried, [resumed ? 'done earlier' : 'from journal']: reused });
    const summary = [headline, ...counts.map(([name, count]) => count > 0 && `${count} ${name}`)];
    const { job } = this.entry;
    const { paused, lanes } = this.#scheduler;
    job.update({
      prefix: title,
      summary: summary.filter(Boolean).join(', '),
      value: settled,
      target: total,
      unitName,
    });
    job.follow(this.completion.estimate(running, paused || lanes.waiting !== undefined));
    if (!isDeepStrictEqual(counters, this.entry.batch?.counters)) job.markChanged();
    this.entry.batch = {
      state,
      running: running.length,
      failed,
      retried,
      reused,
      resumed,
      counters,
      resultsIn,
      failures: () => this.failures.list(),
    };
  }

  /** Why the batch starts no more tasks, if the user should know. */
  #whyWaiting(): string | undefined {
    const { cancelled, blockedBy } = this.#batch.status();
    if (cancelled) return 'stopping';
    if (this.#scheduler.paused) return 'paused';
    if (blockedBy !== undefined) return `buffer full, waiting for item ${blockedBy}`;
    return this.#scheduler.lanes.waiting;
  }
}
