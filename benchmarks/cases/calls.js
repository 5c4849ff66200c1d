import assert from 'node:assert/strict';
import { oneByOne, range, timed, withWarmPool } from '../common.js';

async function inTurn(pool, items) {
  const results = [];
  for (const item of items) results.push(await pool.run(item));
  return results;
}

const measure = (library, run, count) => () =>
  withWarmPool(
    library,
    'double',
    (pool) => run(pool, range(5000)),
    async (pool) => {
      const { ms, result } = await timed(() => run(pool, range(count)));
      assert(result.length === count && result.every((value, at) => value === at * 2));
      return { us: (ms * 1000) / count };
    },
  );

export const threadboard20k = measure('threadboard', oneByOne, 20_000);
export const piscina20k = measure('piscina', oneByOne, 20_000);
export const poolifier20k = measure('poolifier', oneByOne, 20_000);
export const threadboard100k = measure('threadboard', oneByOne, 100_000);
export const piscina100k = measure('piscina', oneByOne, 100_000);
export const poolifier100k = measure('poolifier', oneByOne, 100_000);
export const threadboardInTurn = measure('threadboard', inTurn, 20_000);
export const piscinaInTurn = measure('piscina', inTurn, 20_000);
export const poolifierInTurn = measure('poolifier', inTurn, 20_000);
