import assert from 'node:assert/strict';
import { oneByOne, range, timed, withWarmPool } from '../common.js';
import { double, rank, record } from '../workers/work.js';

/** Keeps `count` calls in flight, each loop starting its next call when its last has finished. */
const inFlight = (count) => async (pool, items) => {
  const results = new Array(items.length);
  let next = 0;
  const loop = async () => {
    for (let at = next++; at < items.length; at = next++) results[at] = await pool.run(items[at]);
  };
  await Promise.all(range(count).map(loop));
  return results;
};

const NUMBERS = { work: double, itemOf: (index) => index };
const RECORDS = { work: rank, itemOf: record };

const measure =
  (library, run, count, { work, itemOf } = NUMBERS, warmUps = 1) =>
  () =>
    withWarmPool(
      library,
      work.name,
      async (pool) => {
        for (const _ of range(warmUps)) await run(pool, range(5000).map(itemOf));
      },
      async (pool) => {
        const items = range(count).map(itemOf);
        const { ms, result } = await timed(() => run(pool, items));
        assert.deepEqual(result, items.map(work));
        return { us: (ms * 1000) / count };
      },
    );

export const threadboard20k = measure('threadboard', oneByOne, 20_000);
export const piscina20k = measure('piscina', oneByOne, 20_000);
export const poolifier20k = measure('poolifier', oneByOne, 20_000);
export const threadboard100k = measure('threadboard', oneByOne, 100_000);
export const piscina100k = measure('piscina', oneByOne, 100_000);
export const poolifier100k = measure('poolifier', oneByOne, 100_000);
export const threadboardInTurn = measure('threadboard', inFlight(1), 20_000);
export const piscinaInTurn = measure('piscina', inFlight(1), 20_000);
export const poolifierInTurn = measure('poolifier', inFlight(1), 20_000);
export const threadboardRecordInTurn = measure('threadboard', inFlight(1), 20_000, RECORDS);
export const piscinaRecordInTurn = measure('piscina', inFlight(1), 20_000, RECORDS);
export const poolifierRecordInTurn = measure('poolifier', inFlight(1), 20_000, RECORDS);
export const threadboard64 = measure('threadboard', inFlight(64), 50_000);
export const piscina64 = measure('piscina', inFlight(64), 50_000);
export const poolifier64 = measure('poolifier', inFlight(64), 50_000);

// After 5,000 calls, V8 is still compiling on the same cores. These cases show a pool that has run for longer.
export const threadboard20kLater = measure('threadboard', oneByOne, 20_000, NUMBERS, 20);
export const poolifier20kLater = measure('poolifier', oneByOne, 20_000, NUMBERS, 20);
export const threadboard64Later = measure('threadboard', inFlight(64), 50_000, NUMBERS, 20);
export const poolifier64Later = measure('poolifier', inFlight(64), 50_000, NUMBERS, 20);
