import { resetNumbers, SharedProgress, STALE_STAMP, STARTED_AT } from '../../wire/progress.js';
import type { Sample } from './frames.js';

/** The parent's copies of a child's gauges, kept up by its samples. */
export class Mirror {
  readonly gauges = [SharedProgress.create()];
  /** When the running task began. The slot tells that sooner than a sample does, and exactly. */
  #since = 0;
  /** When the task of the latest sample began. */
  #sampledSince = 0;

  /** Clears the task's gauge if what it shows is an earlier task's. */
  running(since: number): void {
    const { numbers } = this.gauges[0];
    this.#since = Math.max(this.#since, since);
    numbers[STARTED_AT] = this.#since;
    if (this.#sampledSince >= this.#since) return;
    resetNumbers(numbers, this.#since);
    numbers[STALE_STAMP] = Infinity;
  }

  gauge(at: number): SharedProgress {
    while (this.gauges.length <= at) this.gauges.push(SharedProgress.create());
    return this.gauges[at];
  }

  take({ gauge: at, numbers, texts }: Sample): void {
    const gauge = this.gauge(at);
    for (const [box, text] of texts.entries()) gauge.offer(box, text);
    gauge.numbers.set(numbers);
    if (at === 0) this.#sampledSince = numbers[STARTED_AT];
  }
}
