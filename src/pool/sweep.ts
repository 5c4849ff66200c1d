import { availableParallelism } from 'node:os';
import { anyIterable, arrayOf, check, checkOptions, integerFrom, type Rule } from '../base/check.js';
import { now } from '../base/clock.js';
import { useBoard } from '../board/board.js';
import type { Display } from '../board/display.js';
import type { Input } from '../schedule/options.js';
import { plural } from '../text/numbers.js';
import { Copier } from '../wire/copy.js';
import { collect } from './collect.js';
import { type OpenPool, openModule } from './open-pool.js';
import { aLocalEngine, POOL_RULES, type PoolOptions } from './options.js';
import type { ItemOf, UnknownWorker, WorkerFunction } from './types.js';

/** The options of {@link sweep}. */
export interface SweepOptions extends Omit<PoolOptions, 'stats' | 'trace'> {
  /** The thread counts to try. @defaultValue 1, 2, 4 and so on, up to twice the cores */
  levels?: number[];
  /** Timed runs at each level, after one to warm up. @defaultValue 3 */
  repeats?: number;
}

/** What {@link sweep} measured. */
export interface SweepResult {
  /** A row for each level, fewest threads first. Speed-up and efficiency are against that first row. */
  rows: {
    concurrency: number;
    wallMs: number;
    itemsPerSecond: number;
    speedup: number;
    efficiency: number;
  }[];
  /** The fewest threads whose time is within 5% of the best. */
  recommended: number;
}

const NEAR_BEST = 1.05;

const forOnePool: Rule = ['left out, as a sweep has a pool for each level', (value) => value === false];

export const someLevels: Rule = [
  'an array of integers of at least 1',
  (levels) => arrayOf(integerFrom(1))[1](levels) && (levels as number[]).length > 0,
];

export function defaultLevels(cores: number): number[] {
  const levels = [cores, 2 * cores];
  for (let level = 1; level < 2 * cores; level *= 2) levels.push(level);
  return ascending(levels);
}

function ascending(levels: readonly number[]): number[] {
  return [...new Set(levels)].sort((a, b) => a - b);
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function summarize(
  items: number,
  timings: readonly { concurrency: number; ms: number[] }[],
): SweepResult {
  const [base] = timings;
  const rows = timings.map(({ concurrency, ms }) => {
    const wallMs = median(ms);
    const speedup = median(base.ms) / wallMs;
    const efficiency = (speedup * base.concurrency) / concurrency;
    return { concurrency, wallMs, itemsPerSecond: (items / wallMs) * 1000, speedup, efficiency };
  });
  const best = Math.min(...rows.map(({ wallMs }) => wallMs));
  return { rows, recommended: rows.filter(({ wallMs }) => wallMs <= best * NEAR_BEST)[0].concurrency };
}

/** Runs a worker over the same items at several thread counts, and finds how many threads are worth having. */
export async function sweep<W extends WorkerFunction = UnknownWorker>(
  worker: string | URL,
  items: Input<ItemOf<W>>,
  options: SweepOptions = {},
): Promise<SweepResult> {
  checkOptions<SweepOptions & PoolOptions>(options, {
    levels: someLevels,
    repeats: integerFrom(1),
    ...POOL_RULES,
    engine: aLocalEngine,
    stats: forOnePool,
    trace: forOnePool,
  });
  check('items', items, anyIterable);
  const list: unknown[] = [];
  // A source may reuse what it gives.
  for await (const item of items) list.push(Array.isArray(items) ? item : new Copier().copy(item));
  if (list.length === 0) throw new TypeError('There are no items to time');

  const { display, owned } = useBoard(options.board);
  try {
    return await measure(worker, list, options, display);
  } finally {
    if (owned) display.stop();
  }
}

async function measure(
  worker: string | URL,
  items: unknown[],
  options: SweepOptions,
  display: Display,
): Promise<SweepResult> {
  const { levels = defaultLevels(availableParallelism()), repeats = 3, ...poolOptions } = options;
  const trials: { concurrency: number; pool: OpenPool; ms: number[] }[] = [];
  const { job } = display.addJob('total');
  try {
    for (const concurrency of ascending(levels)) {
      const pool = openModule(worker, { ...poolOptions, concurrency }, display);
      trials.push({ concurrency, pool, ms: [] });
    }
    job.update({ prefix: 'sweep', target: trials.length * (repeats + 1) });

    // Levels take turns, so that a machine that speeds up or slows down treats them all alike.
    for (let round = 0; round <= repeats; round++) {
      for (const { concurrency, pool, ms } of trials) {
        job.summary = `${plural(concurrency, 'thread')}, ${round === 0 ? 'warming up' : `run ${round} of ${repeats}`}`;
        const startedAt = now();
        await collect(pool, items, {});
        if (round > 0) ms.push(now() - startedAt);
        job.tick();
      }
    }
    job.update({ summary: 'done', status: 'success' });
    return summarize(items.length, trials);
  } finally {
    job.complete(job.status === 'success' ? 'success' : 'failure');
    await Promise.all(trials.map(({ pool }) => pool.close()));
  }
}
