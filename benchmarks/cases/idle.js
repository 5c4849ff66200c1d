import assert from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import { oneByOne, range, timed, withWarmPool } from '../common.js';

const CALLS = 40;

/** The CPU time of all threads during `action`, and its wall time. */
async function cpuTime(action) {
  const before = process.cpuUsage();
  const { ms } = await timed(action);
  const { user, system } = process.cpuUsage(before);
  return { cpuMs: (user + system) / 1000, ms };
}

async function warmUp(pool) {
  await oneByOne(pool, range(2000));
  for (const item of range(2000)) await pool.run(item);
  // V8 goes on compiling and collecting for a moment.
  await delay(500);
}

const measure = (library) => () =>
  withWarmPool(library, 'double', warmUp, async (pool) => {
    const idle = await cpuTime(() => delay(1000));
    const trickle = await cpuTime(async () => {
      for (const item of range(CALLS)) {
        assert.equal(await pool.run(item), item * 2);
        await delay(50);
      }
    });
    return { idlePercent: (100 * idle.cpuMs) / idle.ms, callMs: trickle.cpuMs / CALLS };
  });

export const threadboard = measure('threadboard');
export const piscina = measure('piscina');
