import assert from 'node:assert/strict';
import { oneByOne, range, timeMap, timePiscina, WORK } from '../common.js';
import { steps } from '../workers/work.js';

const STEPS = 100_000;
const ITEMS = range(600).map(() => STEPS);

function checked({ ms, result }) {
  assert.deepEqual(result, ITEMS.slice().fill(steps(STEPS)));
  return { ms };
}

export const threadboard = () => timeMap(WORK, ITEMS, { name: 'steps' }).then(checked);
export const piscina = () => timePiscina({ name: 'steps' }, (pool) => oneByOne(pool, ITEMS)).then(checked);
