/** How fast work goes, per second, and how long the rest will take. Each is undefined if it cannot be told. */
export interface Forecast {
  readonly rate: number | undefined;
  readonly etaMs: number | undefined;
}

/** The work that was done up to a time. */
interface WorkStep {
  readonly work: number;
  readonly time: number;
}

/** A run's start is rarely typical of the rest, so the rate comes from at most this share of the run. */
const LATEST_SHARE = 0.75;
/** The rate looks back this many times as far as the ETA looks ahead, within the limits below. */
const LOOK_BACK_FACTOR = 4;
const MIN_LOOK_BACK_MS = 3000;
const MAX_LOOK_BACK_MS = 300_000;
const LOOK_BACK_WITHOUT_TARGET_MS = 10_000;
/** The oldest part of the window is left out if it raises the rate of the rest by this factor. */
const EDGE_FACTOR = 1.5;
const INNER_SHARE = 0.8;
/** The wait for the first step may have been a setup. It no longer counts once there are this many steps. */
const STEPS_TO_SETTLE = 10;
/** Work that has stood still for this long, and for three times as long as ever before, has no ETA. */
const STALL_MS = 10_000;
const YEAR_MS = 365 * 86_400_000;

/** Each time this many steps have been added, steps that are closer than an eighth of their age are merged. */
const THIN_EVERY = 64;

/**
 * The history of some work, which gives its rate and its ETA.
 *
 * The rate looks back further when more is left. A long run then does not swing with the last few seconds, and a run that
 * is nearly over is not judged by a quick start. The first observation is a baseline: earlier work is not counted.
 */
export class Rate {
  #steps: WorkStep[] = [];
  #stepCount = 0;
  #usualGapMs = 0;
  #longestGapMs = 0;

  observe(work: number, time: number): void {
    const last = this.#steps.at(-1);
    if (last) {
      if (work === last.work || time <= last.time) return;
      const gap = time - last.time;
      this.#stepCount++;
      this.#usualGapMs += (gap - this.#usualGapMs) / Math.min(this.#stepCount, 4);
      this.#longestGapMs = Math.max(this.#longestGapMs, gap);
      if (this.#stepCount === STEPS_TO_SETTLE) this.#steps.shift();
      if (this.#stepCount % THIN_EVERY === 0) this.#thin(time);
    }
    this.#steps.push({ work, time });
  }

  /** `remaining` is the work that is left, if that is known. */
  forecast(remaining: number | undefined, time: number): Forecast {
    if (this.#steps.length < 2) return { rate: undefined, etaMs: undefined };
    const lookBackMs = this.#lookBackFor(remaining);
    const steadyRate = this.#rateOver(lookBackMs);
    if (steadyRate === undefined) return { rate: undefined, etaMs: undefined };

    // Once the next step is late, the wait counts as time without progress.
    const waitMs = time - (this.#steps.at(-1) as WorkStep).time;
    const lateMs = Math.max(0, waitMs - 1.5 * this.#usualGapMs);
    const rate = (steadyRate * lookBackMs) / (lookBackMs + lateMs);
    if (remaining === undefined) return { rate, etaMs: undefined };
    if (remaining <= 0) return { rate, etaMs: 0 };

    const isOverdue = waitMs >= (remaining / steadyRate) * 1000;
    const hasStalled = waitMs > Math.max(STALL_MS, 3 * this.#longestGapMs);
    const etaMs = (remaining / rate) * 1000 - Math.min(waitMs, this.#usualGapMs);
    return { rate, etaMs: isOverdue || hasStalled || etaMs >= YEAR_MS ? undefined : etaMs };
  }

  #lookBackFor(remaining: number | undefined): number {
    const runMs = (this.#steps.at(-1) as WorkStep).time - this.#steps[0].time;
    const longest = Math.min(runMs * LATEST_SHARE, Math.max(MAX_LOOK_BACK_MS, 10 * this.#longestGapMs));
    const wanted =
      remaining === undefined
        ? LOOK_BACK_WITHOUT_TARGET_MS
        : (LOOK_BACK_FACTOR * remaining * 1000) / (this.#rateOver(longest) ?? Infinity);
    const ms = Math.min(longest, Math.max(wanted, MIN_LOOK_BACK_MS, 4 * this.#usualGapMs));
    // Items that returned at once can outweigh all the rest, even from the window's oldest edge.
    const innerMs = ms * INNER_SHARE;
    return (this.#rateOver(ms) ?? 0) > EDGE_FACTOR * (this.#rateOver(innerMs) ?? Infinity) ? innerMs : ms;
  }

  /**
   * The mean rate in the `ms` before the last step. The middle of that window weighs most, so that a burst of work does
   * not jolt the rate when it enters the window or leaves it.
   */
  #rateOver(ms: number): number | undefined {
    const steps = this.#steps;
    const start = (steps.at(-1) as WorkStep).time - ms;
    let weightedRates = 0;
    let weights = 0;
    for (let at = steps.length - 1; at > 0 && steps[at].time > start; at--) {
      const [from, to] = [steps[at - 1], steps[at]];
      const weight = weightUpTo((to.time - start) / ms) - weightUpTo(Math.max(0, from.time - start) / ms);
      weightedRates += (weight * (to.work - from.work)) / (to.time - from.time);
      weights += weight;
    }
    return perSecond(weightedRates, weights);
  }

  #thin(time: number): void {
    const kept: WorkStep[] = [];
    this.#steps.forEach((step, at) => {
      const [before, after] = [kept.at(-1), this.#steps[at + 1]];
      if (!before || !after || after.time - before.time > (time - after.time) / 8) kept.push(step);
    });
    this.#steps = kept;
  }
}

/** The share of a window's weight that lies before `position`, which is from 0 to 1. The weight is a parabola. */
function weightUpTo(position: number): number {
  return position ** 2 * (3 - 2 * position);
}

export function perSecond(work: number, ms: number): number | undefined {
  const rate = (work / ms) * 1000;
  return rate > 0 && Number.isFinite(rate) ? rate : undefined;
}
