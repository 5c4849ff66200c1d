import { resetNumbers, SharedProgress, STALE_STAMP, STARTED_AT } from '../../wire/progress.js';
import type { ProgressSample } from './frames.js';

/** The parent's copy of a child's progress, which the child's samples keep up to date. */
export class SampledProgress {
  /** The progress of the running task, followed by that of its child jobs. */
  readonly rows = [SharedProgress.create()];
  /** When the running task began. The state file tells that exactly, and sooner than a sample does. */
  #startedAt = 0;
  /** When the task of the latest sample began. */
  #sampleStartedAt = 0;

  /** Notes when the running task began, and clears the progress if it belongs to an earlier task. */
  onRunning(startedAt: number): void {
    const { numbers } = this.rows[0];
    this.#startedAt = Math.max(this.#startedAt, startedAt);
    numbers[STARTED_AT] = this.#startedAt;
    if (this.#sampleStartedAt >= this.#startedAt) return;
    resetNumbers(numbers, this.#startedAt);
    numbers[STALE_STAMP] = Infinity;
  }

  row(at: number): SharedProgress {
    while (this.rows.length <= at) this.rows.push(SharedProgress.create());
    return this.rows[at];
  }

  apply({ row, numbers, texts }: ProgressSample): void {
    const progress = this.row(row);
    for (const [box, text] of texts.entries()) progress.offer(box, text);
    progress.numbers.set(numbers);
    if (row === 0) this.#sampleStartedAt = numbers[STARTED_AT];
  }
}
