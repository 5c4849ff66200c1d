import assert from 'node:assert/strict';
import { inBatches, oneByOne, range, timeMap, timePiscina, WORK } from '../common.js';

const ITEMS = range(5008).map((at) => (at < 5000 ? 0 : 250));

function checked({ ms, result }) {
  assert.deepEqual(result, ITEMS);
  return { ms };
}

export const threadboard = () => timeMap(WORK, ITEMS, { name: 'spin' }).then(checked);
export const piscina = () => timePiscina({ name: 'spin' }, (pool) => oneByOne(pool, ITEMS)).then(checked);
export const piscinaBatched = () =>
  timePiscina({ name: 'spinAll' }, (pool) => inBatches(pool, ITEMS)).then(checked);
