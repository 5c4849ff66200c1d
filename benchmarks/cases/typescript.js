import assert from 'node:assert/strict';
import { Pool } from 'threadboard';
import { timed } from '../common.js';
import loop from '../workers/imports/loop-js.js';

const CALLS = 30_000_000;

/** Times the first result, which includes the thread's start and the loading, and then the loop alone. */
async function measure(file) {
  const pool = new Pool(new URL(`../workers/imports/${file}`, import.meta.url), { concurrency: 1 });
  const first = await timed(() => pool.run(1));
  // The first long call is compiled while it runs, at a speed that varies from one process to the next.
  for (let call = 0; call < 2; call++) await pool.run(CALLS);
  const { ms, result } = await timed(() => pool.run(CALLS));
  await pool.close();
  assert.equal(result, loop(CALLS));
  return { ms, startMs: first.ms };
}

export const typescript = () => measure('loop-ts.ts');
export const javascript = () => measure('loop-js.js');
