import assert from 'node:assert/strict';
import { Pool } from 'threadboard';
import { timed } from '../common.js';
import definedWorker from '../workers/defined.js';

const STARTS = 7;

/** The median time from a new pool to its first result. The first start also loads piscina, so it is left out. */
async function measure(worker) {
  const times = [];
  for (let start = 0; start <= STARTS; start++) {
    const pool = new Pool(worker, { concurrency: 1, board: { mode: 'silent' } });
    const { ms, result } = await timed(() => pool.run(21));
    await pool.close();
    assert.equal(result, 42);
    if (start > 0) times.push(ms);
  }
  return { ms: times.sort((a, b) => a - b)[STARTS >> 1] };
}

export const defined = () => measure(definedWorker);
export const bare = () => measure(new URL('../workers/bare.js', import.meta.url));
