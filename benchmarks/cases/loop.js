import assert from 'node:assert/strict';
import { REPORTS, timeMap, timePiscina } from '../common.js';
import { runPosting } from '../messages.js';
import { steps } from '../workers/work.js';

const STEPS = 10_000_000;

function checked(ms, { stepNs, state }) {
  assert.equal(state, steps(STEPS));
  return { ms, stepNs };
}

async function onBoard(name) {
  const { ms, result } = await timeMap(REPORTS, [STEPS], { name });
  return checked(ms, result[0]);
}

export const silent = () => onBoard('silentLoop');
export const ticking = () => onBoard('tickingLoop');

export async function byHand() {
  const bars = new (await import('cli-progress')).MultiBar();
  const bar = bars.create(STEPS, 0);
  const options = { threads: 1, filename: REPORTS, name: 'postingLoop' };
  const { ms, result } = await timePiscina(options, (pool) => runPosting(pool, STEPS, () => bar.increment()));
  bars.stop();
  return checked(ms, result);
}
