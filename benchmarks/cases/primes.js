import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { oneByOne, range, timeMap, timePiscina } from '../common.js';

const RANGES = range(100).map((at) => [at * 200_000, (at + 1) * 200_000]);
const PRIMES_BELOW_20_MILLION = 1_270_607;

function checked({ ms, result }) {
  assert.equal(
    result.reduce((sum, count) => sum + count),
    PRIMES_BELOW_20_MILLION,
  );
  return { ms };
}

const onBoard = (concurrency) => timeMap('threadboard/workers/primes', RANGES, { concurrency }).then(checked);
export const one = () => onBoard(1);
export const two = () => onBoard(2);

const filename = fileURLToPath(new URL('../workers/primes.js', import.meta.url));
const bare = (threads) => timePiscina({ threads, filename }, (pool) => oneByOne(pool, RANGES)).then(checked);
export const piscinaOne = () => bare(1);
export const piscinaTwo = () => bare(2);
