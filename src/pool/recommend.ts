import { plural } from '../display/text/numbers.js';
import { formatMs } from '../display/text/table.js';

/** What a sweep measured at one thread count. Speed-up and efficiency are relative to the lowest level. */
export interface SweepRow {
  /** The number of threads. */
  concurrency: number;
  /** The median time of the runs. */
  wallMs: number;
  /** The time of the fastest run. */
  minMs: number;
  /** The time of the slowest run. */
  maxMs: number;
  /** The rate of the median run. */
  itemsPerSecond: number;
  /** How many times as fast this level is as the lowest. */
  speedup: number;
  /** `speedup` divided by how many times as many threads this level has. 1 is ideal. */
  efficiency: number;
}

/** What {@link sweep} measured. */
export interface SweepResult {
  /** A row for each level, fewest threads first. */
  rows: SweepRow[];
  /** The fewest threads that were not clearly slower than the best level. */
  recommended: number;
  /** False if the sample was too short, too small or too noisy to rely on `recommended`. */
  conclusive: boolean;
  /** What limits the result, and what to try. */
  warnings: string[];
}

export interface LevelTimes {
  readonly concurrency: number;
  readonly ms: number[];
}

/** A level this close to the best time counts as equally fast. */
const NEAR_BEST = 1.05;
/** One pause for garbage collection or scheduling can take this long, so a smaller difference means nothing. */
const NOISE_MS = 10;
const MIN_SAMPLE_MS = 100;
const GOOD_SAMPLE_MS = 1000;
const GOOD_ITEMS_PER_THREAD = 4;

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function toRow({ concurrency, ms }: LevelTimes, lowest: LevelTimes, items: number): SweepRow {
  const wallMs = median(ms);
  const speedup = median(lowest.ms) / wallMs;
  return {
    concurrency,
    wallMs,
    minMs: Math.min(...ms),
    maxMs: Math.max(...ms),
    itemsPerSecond: (items / wallMs) * 1000,
    speedup,
    efficiency: (speedup * lowest.concurrency) / concurrency,
  };
}

/** Turns the times of each level, fewest threads first, into a recommendation. */
export function summarize(items: number, levels: readonly LevelTimes[]): SweepResult {
  const rows = levels.map((level) => toRow(level, levels[0], items));
  // Once every item has a thread, more threads can look faster only by chance.
  const useful = rows.filter((_, at) => at === 0 || rows[at - 1].concurrency < items);
  const best = useful.reduce((fastest, row) => (row.wallMs < fastest.wallMs ? row : fastest));
  const isNearBest = ({ wallMs }: SweepRow): boolean =>
    wallMs <= Math.max(best.wallMs * NEAR_BEST, best.wallMs + NOISE_MS);
  // The levels take turns, so comparing runs of the same round cancels out a machine that speeds up or slows down.
  const bestMs = levels[rows.indexOf(best)].ms;
  const losesEveryRound = (at: number): boolean =>
    levels[at].ms.every((ms, round) => ms > bestMs[round] * NEAR_BEST);
  const chosen = useful.find((row, at) => isNearBest(row) || !losesEveryRound(at)) ?? best;
  const recommended = chosen.concurrency;
  const highest = rows[rows.length - 1].concurrency;

  const warnings: string[] = [];
  let conclusive = true;
  if (items < highest) {
    // The sample still shows enough if the speed stopped rising well before the items ran out.
    conclusive = 2 * recommended <= items;
    warnings.push(
      `The sample has only ${plural(items, 'item')}, too few to keep ${highest} threads busy. Try at least ${GOOD_ITEMS_PER_THREAD * highest} items.`,
    );
  }
  if (best.wallMs < MIN_SAMPLE_MS) {
    conclusive = false;
    const factor = Number((GOOD_SAMPLE_MS / best.wallMs).toPrecision(1));
    warnings.push(
      `The sample takes only ${formatMs(best.wallMs)}, too short to time reliably. Try about ${factor} times as much work.`,
    );
  } else if (!isNearBest(chosen)) {
    conclusive = false;
    warnings.push(
      `${best.concurrency} threads were faster than ${recommended} in only some of the runs. Try more repeats, or a quieter machine.`,
    );
  }
  if (conclusive && rows.length > 1 && recommended === highest) {
    warnings.push(
      `The highest level was the fastest, so more threads may be faster still. Try the levels ${[highest, 2 * highest, 4 * highest]}.`,
    );
  }
  if (levels[0].ms.length === 1)
    warnings.push('One run per level does not show how much the times vary. Try at least 3 repeats.');
  return { rows, recommended, conclusive, warnings };
}
