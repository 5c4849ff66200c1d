import assert from 'node:assert/strict';
import { inBatches, range, timeMap, timePiscina, WORK } from '../common.js';
import { rank, record } from '../workers/work.js';

const ITEMS = range(200_000).map(record);

function checked({ ms, result }) {
  assert.deepEqual(result, ITEMS.map(rank));
  return { ms };
}

export const threadboard = () => timeMap(WORK, ITEMS, { name: 'rank' }).then(checked);
export const piscinaBatched = () =>
  timePiscina({ name: 'rankAll' }, (pool) => inBatches(pool, ITEMS)).then(checked);
