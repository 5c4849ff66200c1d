import assert from 'node:assert/strict';
import { oneByOne, range, timed, withWarmPool } from '../common.js';
import { spin } from '../workers/work.js';

/** The work would take this many ms on two threads that never wait. */
const IDEAL_MS = 1000;

const measure = (library, itemMs, blocked) => () => {
  const items = range((2 * IDEAL_MS) / itemMs).fill(itemMs);
  const run = (pool, some) => (pool.map ? pool.map(some) : oneByOne(pool, some));
  return withWarmPool(
    library,
    'spin',
    (pool) => run(pool, items.slice(0, items.length / 5)),
    async (pool) => {
      // It sleeps, as in a synchronous call: a loop would also take one of the two cores from the threads.
      const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 40);
      const timer = blocked && setInterval(blocked === 'computing' ? () => spin(40) : block, 50);
      const { ms, result } = await timed(() => run(pool, items));
      clearInterval(timer);
      assert.deepEqual(result, items);
      return { times: ms / IDEAL_MS };
    },
  );
};

export const tenth = measure('threadboard', 0.1);
export const tenthPiscina = measure('piscina', 0.1);
export const one = measure('threadboard', 1);
export const onePiscina = measure('piscina', 1);
export const sleeping = measure('threadboard', 0.5, 'sleeping');
export const computing = measure('threadboard', 0.5, 'computing');
export const computingPiscina = measure('piscina', 0.5, 'computing');
