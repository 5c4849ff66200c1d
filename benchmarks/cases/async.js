import assert from 'node:assert/strict';
import pMap from 'p-map';
import { mapAsync } from 'threadboard';
import { range, timed } from '../common.js';

const ITEMS = range(100_000);
const double = async (item) => item * 2;

const measure = (run) => async () => {
  await run();
  const { ms, result } = await timed(run);
  assert(result.length === ITEMS.length && result.every((value, at) => value === at * 2));
  return { ns: (ms * 1e6) / ITEMS.length };
};

export const threadboard16 = measure(() => mapAsync(double, ITEMS, { concurrency: 16 }));
export const pMap16 = measure(() => pMap(ITEMS, double, { concurrency: 16 }));
export const threadboard1000 = measure(() => mapAsync(double, ITEMS, { concurrency: 1000 }));
export const pMap1000 = measure(() => pMap(ITEMS, double, { concurrency: 1000 }));
