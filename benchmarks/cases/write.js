import assert from 'node:assert/strict';
import { Lines } from 'threadboard';
import { REPORTS, timeMap, timePiscina } from '../common.js';
import { runPosting } from '../messages.js';

const COUNT = 5_000_000;

export async function threadboard() {
  const [{ ns, summary }] = (await timeMap(REPORTS, [COUNT], { name: 'write' })).result;
  assert.equal(summary, `${COUNT} is prime`);
  return { ns };
}

export async function threadboardLines() {
  const lines = new Lines({ lookup: ['0:50000', '50000:100000'] });
  const [{ ns }] = (await timeMap(REPORTS, [COUNT], { name: 'write', lines })).result;
  assert.equal(lines[0], `${COUNT} is prime`);
  return { ns };
}

export async function postMessage() {
  const options = { threads: 1, filename: REPORTS, name: 'post' };
  return { ns: (await timePiscina(options, (pool) => runPosting(pool, COUNT / 5, () => {}))).result };
}

export async function textAlone() {
  const [{ ns, sum }] = (await timeMap(REPORTS, [COUNT], { name: 'buildTexts' })).result;
  assert.equal(sum, COUNT * '0:50000'.length);
  return { ns };
}
