import assert from 'node:assert/strict';
import { inBatches, oneByOne, range, timed, withWarmPool } from '../common.js';
import { record } from '../workers/work.js';

const TIMES = { 0: 0, '10 µs': 0.01, '0.1 ms': 0.1, '1 ms': 1, '10 ms': 10 };
/** How to make each payload, the most items to send with it, and how many make a good batch. */
const PAYLOADS = {
  number: [(at) => at, 20_000, 2000],
  record: [record, 20_000, 2000],
  '64 kB': [(at) => new Uint8Array(64_000).fill(at), 2000, 50],
  '16 MiB': [(at) => new Uint8Array(16 * 1024 * 1024).fill(at), 16, 1],
};

/** The µs for an item in each cell, as the median of three runs. Every item takes its time, and its payload goes there and back. */
async function grid(pool, run) {
  const cells = {};
  for (const [kind, [make, most, batch]] of Object.entries(PAYLOADS)) {
    for (const [time, ms] of Object.entries(TIMES)) {
      const items = range(Math.min(most, 500 / ms)).map((at) => ({ ms, payload: make(at) }));
      const took = [];
      while (took.length < 3) {
        const { ms, result } = await timed(() =>
          run(pool, items, Math.min(batch, Math.ceil(items.length / 16))),
        );
        assert.deepEqual(
          result,
          items.map(({ payload }) => payload),
        );
        took.push(ms);
      }
      cells[`${kind}, ${time}`] = (took.sort((a, b) => a - b)[1] * 1000) / items.length;
    }
  }
  return cells;
}

const WARM_UP = range(10_000).map((at) => ({ ms: 0, payload: at % 2 ? at : record(at) }));
const measure = (library, name, run) => () =>
  withWarmPool(
    library,
    name,
    (pool) => run(pool, WARM_UP, 100),
    (pool) => grid(pool, run),
  );

export const threadboard = measure('threadboard', 'bounce', (pool, items) => pool.map(items));
export const piscina = measure('piscina', 'bounce', oneByOne);
export const poolifier = measure('poolifier', 'bounce', oneByOne);
export const piscinaBatched = measure('piscina', 'bounceAll', inBatches);
