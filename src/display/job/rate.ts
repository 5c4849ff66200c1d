/** Progress older than this has lost two thirds of its weight. */
const MEMORY_MS = 3000;
/** Each step keeps at least this share of the history, so about ten steps count however slow they are. */
const MIN_HISTORY_SHARE = 0.9;

/**
 * A smoothed rate of progress.
 *
 * Each step is spread over the time since the step before, so bursts at a steady mean give a steady rate.
 * The first value is only a baseline: work that was done before it is not counted.
 */
export class Rate {
  #value: number | undefined;
  #steppedAt = 0;
  #work = 0;
  #ms = 0;
  #steps = 0;

  observe(value: number, time: number): void {
    if (this.#value === undefined || value < this.#value) {
      this.#work = this.#ms = this.#steps = 0;
    } else if (value > this.#value && time > this.#steppedAt) {
      const ms = time - this.#steppedAt;
      const kept = Math.max(MIN_HISTORY_SHARE, Math.exp(-ms / MEMORY_MS));
      this.#work = this.#work * kept + (value - this.#value);
      this.#ms = this.#ms * kept + ms;
      this.#steps = this.#steps * kept + 1;
    } else return;
    this.#value = value;
    this.#steppedAt = time;
  }

  /** Excludes `amount` of work from the rate. */
  skip(amount: number): void {
    if (this.#value !== undefined) this.#value += amount;
  }

  /** Progress per second. It decays once the next step is overdue. */
  at(time: number): number | undefined {
    if (this.#steps === 0) return undefined;
    const overdue = Math.max(0, time - this.#steppedAt - (1.5 * this.#ms) / this.#steps);
    return perSecond(this.#work, this.#ms + overdue);
  }
}

export function perSecond(work: number, ms: number): number | undefined {
  const rate = (work / ms) * 1000;
  return rate > 0 && Number.isFinite(rate) ? rate : undefined;
}

const YEAR_MS = 365 * 86_400_000;

/** The time left at this rate, if there is a useful estimate. */
export function estimateEta(value: number, target?: number, rate?: number): number | undefined {
  if (target === undefined || rate === undefined) return undefined;
  const ms = (Math.max(0, target - value) / rate) * 1000;
  return ms < YEAR_MS ? ms : undefined;
}
