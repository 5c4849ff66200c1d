import { anyIterable, arrayOf, check, checkOptions, integerFrom, type Rule } from '../base/check.js';
import { now } from '../base/clock.js';
import { defaultConcurrency } from '../base/concurrency.js';
import { useBoard } from '../display/board/board.js';
import type { Display } from '../display/board/display.js';
import { plural } from '../display/text/numbers.js';
import type { AnyIterable } from '../schedule/options.js';
import { copyValue } from '../wire/copy.js';
import { collect } from './collect.js';
import { openModule } from './open.js';
import type { OpenPool } from './open-pool.js';
import { aLocalEngine, POOL_RULES, type PoolOptions } from './options.js';
import { type SweepResult, summarize } from './recommend.js';
import type { DataOf, ItemOf, UnknownWorker, WorkerFunction, WorkerSource } from './types.js';

/** The options of {@link sweep}. */
export interface SweepOptions<Data = unknown> extends Omit<PoolOptions<Data>, 'stats' | 'trace'> {
  /** The thread counts to try. @defaultValue 1, 2, 4 and so on, up to twice the cores */
  levels?: number[] | undefined;
  /** Timed runs at each level, after one to warm up. @defaultValue 3 */
  repeats?: number | undefined;
}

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

/** Runs a worker over the same items at several thread counts, and finds how many threads are worth having. */
export async function sweep<W extends WorkerFunction = UnknownWorker, Item extends ItemOf<W> = ItemOf<W>>(
  worker: WorkerSource<W>,
  items: AnyIterable<Item>,
  options: SweepOptions<DataOf<W>> = {},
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
  // An iterator may yield the same object again after changing it, so its items are copied.
  for await (const item of items) list.push(Array.isArray(items) ? item : copyValue(item));
  if (list.length === 0) throw new TypeError('There are no items to time');

  const { display, owned } = useBoard(options.board);
  try {
    return await measure(worker, list, options, display);
  } finally {
    if (owned) display.stop();
  }
}

async function measure(
  worker: WorkerSource,
  items: unknown[],
  options: SweepOptions,
  display: Display,
): Promise<SweepResult> {
  const { levels = defaultLevels(defaultConcurrency()), repeats = 3, ...poolOptions } = options;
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
        await collect(pool, items, pool.resolveOptions({}));
        if (round > 0) ms.push(now() - startedAt);
        job.tick();
      }
    }
    const result = summarize(items.length, trials);
    job.summary = result.conclusive ? 'done' : 'inconclusive';
    job.complete(result.conclusive ? 'success' : 'warning');
    return result;
  } finally {
    // This has no effect on a job that has completed above.
    job.complete('failure');
    await Promise.all(trials.map(({ pool }) => pool.close()));
  }
}
