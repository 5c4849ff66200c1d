import { now } from '../base/clock.js';
import { Counters } from '../display/job/counters.js';
import type { BatchEvent, Watcher } from '../schedule/events.js';
import type { Scheduler } from '../schedule/scheduler.js';
import { labelOf } from '../schedule/task.js';

/** What a pool has done so far. */
export interface PoolStats {
  /** Items that succeeded, not counting those that a journal supplied. */
  completed: number;
  /** Items that failed after their last attempt. */
  failed: number;
  /** Attempts after the first. */
  retried: number;
  /** Tasks that are running now. */
  running: number;
  /** Items waiting to start or to be retried. If the input's length is unknown, only the items read so far count. */
  queued: number;
  /** The sums of `job.count`, over the items that succeeded or came from a journal, and the tasks that are running. */
  counters: Record<string, number>;
  /** The time during which the pool had work. */
  wallMs: number;
  /** The work of each thread. A replacement thread continues the entry of the thread that it replaced. */
  threads: { items: number; busyMs: number }[];
  /** The ten slowest attempts, slowest first. */
  slowest: { index: number; label: string; ms: number }[];
}

const SLOWEST_KEPT = 10;

/** Keeps the figures of `pool.stats()`. */
export class Stats implements Watcher {
  /** An attempt has to take longer than this many ms to be among the slowest. */
  detailsAfter = -1;
  readonly #scheduler: Scheduler;
  readonly #counts = { completed: 0, failed: 0, retried: 0 };
  readonly #counters = new Counters();
  readonly #lanes = new Map<string, PoolStats['threads'][number]>();
  readonly #slowest: PoolStats['slowest'] = [];
  #batches = 0;
  #wallMs = 0;
  #busySince = 0;

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  onEvent(event: BatchEvent): void {
    if ('counts' in event) this.#counters.addEach(event.counts);
    if (event.type === 'ran') this.#ran(event);
    else if (event.type === 'succeeded') this.#counts.completed += event.tasks.length;
    else if (event.type === 'failed') this.#counts.failed++;
    else if (event.type === 'retried') this.#counts.retried++;
    else if (event.type === 'began' && this.#batches++ === 0) this.#busySince = now();
    else if (event.type === 'ended' && --this.#batches === 0) this.#wallMs += now() - this.#busySince;
  }

  read(): PoolStats {
    const wallMs = this.#wallMs + (this.#batches > 0 ? now() - this.#busySince : 0);
    const running = this.#scheduler.running();
    let queued = 0 - running.filter(({ batch }) => !batch.status().cancelled).length;
    for (const batch of this.#scheduler.batches) queued += batch.status().unsettled;
    return structuredClone({
      ...this.#counts,
      running: running.length,
      queued,
      counters: this.#counters.read(running),
      wallMs,
      threads: [...this.#lanes.values()],
      slowest: this.#slowest,
    });
  }

  #ran({ tasks, results, lane }: BatchEvent & { type: 'ran' }): void {
    if (lane !== undefined) {
      const work = this.#lanes.get(lane);
      if (work) {
        work.items += tasks.length;
        work.busyMs += results.busyMs;
      } else this.#lanes.set(lane, { items: tasks.length, busyMs: results.busyMs });
    }
    if (!results.details) return;
    for (const { offset, ms } of results.details) {
      if (ms <= this.detailsAfter) continue;
      this.#slowest.push({ index: tasks.at(offset).index, label: labelOf(tasks.at(offset)), ms });
      this.#slowest.sort((a, b) => b.ms - a.ms).splice(SLOWEST_KEPT);
      this.detailsAfter = this.#slowest[SLOWEST_KEPT - 1]?.ms ?? -1;
    }
  }
}
