import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { inBatches, oneByOne, openPoolifier, range, timed, timeMap, timePiscina, WORK } from '../common.js';

// Each way gets enough items to run for a second or more, so that starting its threads counts for little.
const MANY = 10_000_000;
const FEW = 100_000;

async function nsEach(count, run) {
  const { ms, result } = await run(range(count));
  assert(result.length === count && result.every((value, at) => value === at * 2));
  return { ns: (ms * 1e6) / count };
}

export const threadboard = () => nsEach(MANY, (items) => timeMap(WORK, items, { name: 'double' }));

export const piscina = () =>
  nsEach(FEW, (items) => timePiscina({ name: 'double' }, (pool) => oneByOne(pool, items)));

export const piscinaBatched = () =>
  nsEach(MANY, (items) => timePiscina({ name: 'doubleAll' }, (pool) => inBatches(pool, items)));

/** Their queues are arrays, which slow down when they are long, so they are fed a thousand items at a time. */
export async function fed(items, run, end) {
  const results = [];
  for (let at = 0; at < items.length; at += 1000)
    results.push(...(await Promise.all(items.slice(at, at + 1000).map(run))));
  await end?.();
  return results;
}

export async function tinypool() {
  const { Tinypool } = await import('tinypool');
  return nsEach(FEW, (items) =>
    timed(() => {
      const pool = new Tinypool({ filename: WORK, name: 'double', minThreads: 2, maxThreads: 2 });
      return fed(
        items,
        (item) => pool.run(item),
        () => pool.destroy(),
      );
    }),
  );
}

export async function workerpool() {
  const { default: peer } = await import('workerpool');
  const script = fileURLToPath(new URL('../workers/workerpool.js', import.meta.url));
  return nsEach(FEW, (items) =>
    timed(() => {
      const pool = peer.pool(script, { minWorkers: 2, maxWorkers: 2, workerType: 'thread' });
      return fed(
        items,
        (item) => pool.exec('double', [item]),
        () => pool.terminate(),
      );
    }),
  );
}

export const poolifier = () =>
  nsEach(FEW, async (items) => {
    await import('poolifier');
    return timed(async () => {
      const pool = await openPoolifier('double');
      return fed(items, pool.run, pool.close);
    });
  });
