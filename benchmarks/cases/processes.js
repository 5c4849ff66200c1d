import assert from 'node:assert/strict';
import { Pool, processes } from 'threadboard';
import { range, timed, WORK } from '../common.js';
import { steps } from '../workers/work.js';
import { ticks } from './tick.js';
import { fed } from './tiny.js';

export { cliProgressMulti, cliProgressSingle } from './tick.js';

export const tick = () => ticks({ engine: processes() });

/** Times a batch once both lanes have started. */
async function timeWarm(name, items, engine) {
  const pool = new Pool(WORK, { name, engine, concurrency: 2 });
  const start = await timed(() => pool.map([1, 1], { batchSize: 1 }));
  // A child's helper thread is still starting when the first result comes.
  await pool.map(items.slice(0, 40));
  const batch = await timed(() => pool.map(items));
  await pool.close();
  return { ...batch, startMs: start.ms };
}

function nsEach({ ms, result }, count) {
  assert(result.length === count && result.every((value, at) => value === at * 2));
  return { ns: (ms * 1e6) / count };
}

export const tiny = async () => nsEach(await timeWarm('double', range(500_000), processes()), 500_000);

export async function tinypool() {
  const { Tinypool } = await import('tinypool');
  const pool = new Tinypool({
    filename: WORK,
    name: 'double',
    runtime: 'child_process',
    minThreads: 2,
    maxThreads: 2,
  });
  const run = (item) => pool.run(item);
  await fed(range(1000), run);
  const batch = await timed(() => fed(range(10_000), run));
  await pool.destroy();
  return nsEach(batch, 10_000);
}

async function tenMs(engine) {
  const items = range(400).fill(100_000);
  const { ms, startMs, result } = await timeWarm('steps', items, engine);
  assert.deepEqual(result, items.slice().fill(steps(items[0])));
  return { ms, startMs };
}

export const medium = () => tenMs(processes());
export const mediumOnThreads = () => tenMs();
