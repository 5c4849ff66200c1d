// npm run soak:server [-- --rounds N]
// Runs the server recipe on 127.0.0.1, on threads and on processes, while its workers crash, time out and fail to load.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { range, timed } from './common.js';
import { FAULTS } from './faulty-simulate.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const WORKER = new URL('faulty-simulate.js', import.meta.url);
const VISITORS = 4;
const POINTS = 100_000;
const TIMEOUT_MS = 1000;
/** A request that takes longer than this counts as unanswered. */
const PATIENCE_MS = 30_000;

const { values } = parseArgs({ options: { rounds: { type: 'string', default: '5' } } });
if (!/^[1-9]\d*$/.test(values.rounds)) {
  throw new TypeError(`Expected --rounds to be an integer of at least 1, got ${values.rounds}`);
}

/** A copy of the recipe, with the faulty worker in place of its own. */
function installRecipe() {
  const folder = mkdtempSync(join(tmpdir(), 'threadboard-soak-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  cpSync(join(ROOT, 'docs/examples/server'), folder, { recursive: true });
  writeFileSync(join(folder, 'simulate.mjs'), `export { default, setup, teardown } from '${WORKER}';\n`);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/threadboard'));
  return folder;
}

/** What a response says: 'result', 'crashed', 'timeout', or the code of a 503. Throws for anything else. */
function classify(status, text) {
  if (status === 503) return text;
  const end = JSON.parse(/event: end\ndata: (.*)/.exec(text)[1]);
  if (Math.abs(end - Math.PI) < 0.1) return 'result';
  if (/died/.test(end)) return 'crashed';
  assert.match(end, /timed out/);
  return 'timeout';
}

async function soak(flags) {
  const folder = installRecipe();
  const server = spawn(process.execPath, ['main.mjs', '0', '--timeout', `${TIMEOUT_MS}`, ...flags], {
    cwd: folder,
    env: { ...process.env, SOAK_FOLDER: folder },
    // A group of its own, which can be signalled as systemd does.
    detached: true,
  });
  process.on('exit', () => server.kill('SIGKILL'));
  let log = '';
  server.stderr.on('data', (text) => {
    log += text;
  });
  const exited = once(server, 'exit');
  const [address] = await Promise.race([once(server.stdout, 'data'), exited.then(() => assert.fail(log))]);

  const answers = {};
  async function ask(points, ...allowed) {
    const url = `${`${address}`.trim()}/simulate?points=${points}`;
    const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
    const answer = classify(response.status, await response.text());
    assert.ok(allowed.includes(answer), `${points} points were answered with ${answer}`);
    answers[answer] = (answers[answer] ?? 0) + 1;
    return answer;
  }

  /** Runs `action` beside visitors whose requests may get only the `allowed` answers. */
  async function withVisitors(allowed, action) {
    let isOver = false;
    const visit = async () => {
      while (!isOver) await Promise.all([ask(POINTS, ...allowed), setTimeout(10)]);
    };
    const acting = action().finally(() => {
      isOver = true;
    });
    await Promise.all([acting, ...range(VISITORS).map(visit)]);
  }

  const down = join(folder, 'down');
  const recoveries = [];
  for (const _ of range(Number(values.rounds))) {
    await withVisitors(['result'], async () => {
      await ask(FAULTS.exit, 'crashed');
      await Promise.all([ask(FAULTS.uncaught, 'crashed'), ask(FAULTS.spin, 'timeout')]);
      // A `setup` that fails only briefly must cost no request.
      writeFileSync(down, '');
      await ask(FAULTS.exit, 'crashed');
      await setTimeout(100);
      rmSync(down);
    });
    await withVisitors(['result', 'ERR_WORKER_LOAD'], async () => {
      writeFileSync(down, '');
      while ((await ask(FAULTS.exit, 'crashed', 'ERR_WORKER_LOAD')) === 'crashed');
    });
    rmSync(down);
    recoveries.push((await timed(() => ask(POINTS, 'result'))).ms);
    await Promise.all(range(300).map(() => ask(POINTS, 'result', 'ERR_QUEUE_FULL')));
  }

  // The signal comes while requests are running and waiting.
  const last = [ask(FAULTS.spin, 'timeout'), ...range(20).map(() => ask(10 * POINTS, 'result'))];
  await Promise.race(last);
  process.kill(-server.pid, 'SIGTERM');
  const shutdown = await timed(() => Promise.all([exited, ...last]));
  assert.deepEqual(shutdown.result[0], [0, null]);
  assert.throws(() => process.kill(-server.pid, 0), /ESRCH/, 'a process is left');
  assert.ok(existsSync(join(folder, 'teardowns')), 'no `teardown` ran');
  return {
    ...answers,
    'failed starts logged': log.split('the database is down').length - 1,
    'slowest recovery, ms': Math.round(Math.max(...recoveries)),
    'shutdown, ms': Math.round(shutdown.ms),
  };
}

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
console.log('threads', await soak([]));
console.log('processes', await soak(['--processes']));
