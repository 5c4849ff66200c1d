import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { TASKS } from '../support/pools.js';
import { run, script } from '../support/process.js';

/** Each test has a mount namespace of its own, so the machine's /dev/shm is left alone. */
const inNamespace = (options: string, command: string) => [
  '-rm',
  'sh',
  '-c',
  `mount -t tmpfs -o ${options} tmpfs /dev/shm && ${command}`,
];

const canMount = spawnSync('unshare', inNamespace('size=4k', 'true')).status === 0;

const PROGRAM = `
  import { writeFileSync } from 'node:fs';
  import { Pool, processes } from 'threadboard';
  function fill() {
    try { writeFileSync('/dev/shm/filler', Buffer.alloc(2 ** 20)); } catch {}
  }
  const pool = new Pool(${JSON.stringify(TASKS)}, { engine: processes(), concurrency: 2, board: { mode: 'silent' } });
  if (process.env.FILL === 'later') await pool.ready();
  fill();
  const results = await pool.map(Array.from({ length: 5000 }, (_, n) => n)).catch((error) => [error.message]);
  await pool.close();
  console.log(results.length === 5000 ? results.every((result, n) => result === 2 * n) : results[0]);`;

function runWith(options: string, env: NodeJS.ProcessEnv) {
  const args = [...inNamespace(options, 'exec "$@"'), 'sh', process.execPath, ...script(PROGRAM)];
  return run('unshare', args, { env, timeout: 30_000 });
}

describe.runIf(canMount)('processes', () => {
  test.each([
    ['is full from the start', 'size=16k', {}],
    ['fills up after the start', 'size=16k', { FILL: 'later' }],
    ['has room for a folder, but not for a file', 'nr_inodes=3', {}],
  ])('work if /dev/shm %s', async (_name, options, env) => {
    expect(await runWith(options, env)).toMatchObject({ code: 0, stdout: 'true\n', stderr: '' });
  });

  test('fail with the cause if the temporary folder is full too', async () => {
    const { code, stdout } = await runWith('size=16k', { TMPDIR: '/dev/shm' });
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(/^Cannot load the worker .*\/dev\/shm.*ENOSPC/),
    ]);
  });
});
