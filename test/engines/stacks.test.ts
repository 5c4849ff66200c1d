import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Pool, processes, type TaskError } from '../../src/index.js';
import { fixture, folderWith } from '../support/files.js';
import { rejection } from '../support/pools.js';
import { node, script } from '../support/process.js';

const STUCK = fixture('stuck.js');
const board = { mode: 'silent' } as const;

describe.each([
  ['threads', undefined],
  ['processes', processes()],
])("on %s, a timeout's stack", (_, engine) => {
  async function stackOf(way: string, worker = STUCK) {
    // On a busy machine, the stack may take longer than the default grace period.
    const pool = new Pool(worker, { engine, board, concurrency: 1, gracePeriod: 1500 });
    onTestFinished(() => pool.close());
    const error = await rejection<TaskError>(pool.run(way, { timeout: 300 }));
    expect(error).toMatchObject({ kind: 'timeout', cause: { name: 'TimeoutError' } });
    const [heading, ...frames] = `${(error.cause as Error).stack}`.split('\n');
    expect(heading).toBe('TimeoutError: timed out after 300 ms');
    return frames.map((frame) => /\w+\.[jt]s:\d+/.exec(frame)?.[0] ?? frame.trim());
  }

  test.each([
    ['regExp', ['stuck.js:11', 'stuck.js:30']],
    ['wait', ['stuck.js:5', 'stuck.js:12', 'stuck.js:30']],
    ['hooked', ['stuck.js:5', 'stuck.js:21', 'stuck.js:30']],
    ['await', ['at <awaiting something>']],
    ['native', []],
  ])('shows a task that is in `%s`', async (way, frames) => {
    expect(await stackOf(way)).toEqual(frames);
  });

  test('shows a task that leaves when it is aborted', async () => {
    await expect.poll(() => stackOf('poll'), { timeout: 30_000 }).toContain('stuck.js:14');
  });

  test('has the lines of TypeScript source', async () => {
    const source = `interface Unused {\n  a: 1;\n}\n\nexport default function spin(): void {\n  /^(a+)+$/.test('a'.repeat(60) + '!');\n}`;
    const worker = join(folderWith({ 'spin.ts': source }), 'spin.ts');
    expect(await stackOf('', worker)).toEqual(['spin.ts:6']);
  });
});

test('a timeout works without a stack where the inspector cannot be used', async () => {
  const program = `
    import inspector from 'node:inspector';
    import { map } from 'threadboard';
    inspector.Session.prototype.connect = () => { throw new Error('Access denied'); };
    const options = { timeout: 100, board: { mode: 'silent' } };
    await map(${JSON.stringify(STUCK)}, ['wait'], options).catch(({ errors }) => console.log(errors[0].cause.stack));`;
  expect(await node(script(program))).toMatchObject({
    code: 0,
    stdout: 'TimeoutError: timed out after 100 ms\n',
    stderr: '',
  });
});

test("a timeout in a process does not crash it under Node's permission model", async () => {
  const flag = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission';
  const execArgv = [flag, '--allow-fs-read=*', '--allow-fs-write=*', '--allow-worker', '--no-warnings'];
  const pool = new Pool(STUCK, { engine: processes(), execArgv, board, gracePeriod: 1500 });
  onTestFinished(() => pool.close());
  expect(await rejection(pool.run('wait', { timeout: 300 }))).toMatchObject({ kind: 'timeout' });
});
