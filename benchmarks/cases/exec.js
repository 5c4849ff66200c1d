import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { CLI, range, timed } from '../common.js';

const RUNS = 2000;

/** The ms for each run of `true`, two at a time, the program's own start included. */
async function msEach(program, ...args) {
  const options = { input: range(RUNS).join('\n'), stdio: ['pipe', 'inherit', 'inherit'] };
  const { ms, result } = await timed(() => spawnSync(program, [...args, 'true'], options));
  assert.equal(result.status, 0);
  return { ms: ms / RUNS };
}

export const threadboard = () => msEach(process.execPath, CLI, 'exec', '-j', '2', '--');
export const parallel = () => msEach('parallel', '--keep-order', '-j', '2');
export const xargs = () => msEach('xargs', '-n', '1', '-P', '2');

/** With no output kept, no order and no board. */
export async function bareSpawn() {
  const items = range(RUNS).values();
  const lane = async () => {
    for (const item of items) await once(spawn('true', [`${item}`], { stdio: 'ignore' }), 'exit');
  };
  const { ms } = await timed(() => Promise.all([lane(), lane()]));
  return { ms: ms / RUNS };
}
