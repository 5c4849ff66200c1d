import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { map, Pool } from '../../src/index.js';
import type { BatchEvent } from '../../src/schedule/events.js';
import type { Scheduler } from '../../src/schedule/scheduler.js';
import { openTraceFile, Trace } from '../../src/watch/trace/trace.js';
import { ACT, CLI, parseLines, startThreadboard, threadboard, toJsonLines } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { plainBoard, poolOf, range, stage, TASKS } from '../support/pools.js';
import { run, until } from '../support/process.js';
import { readTrace } from '../support/trace.js';

const tracePath = () => join(tempFolder(), 'trace.json');

test('each attempt has a slice with its label and outcome, and each thread its start', async () => {
  const trace = tracePath();
  const pool = poolOf('act', { trace });
  const items = {
    'é "a"': { ms: 5 },
    b: { end: 'throw', failures: 1, ms: 5 },
    c: { end: 'exit', failures: 1, ms: 5 },
  };
  await pool.map(Object.values(items), { retries: 1, label: (_, at) => Object.keys(items)[at] });
  await pool.run({ end: 'spin' }, { timeout: 20, label: () => 'd' }).catch(() => {});
  await pool.close();
  const { tasks, tracks, slices } = readTrace(trace);
  expect(tasks.sort()).toEqual(['b 1 threw', 'b 2 ok', 'c 1 crashed', 'c 2 ok', 'd 1 timeout', 'é "a" 1 ok']);
  expect(tracks.sort()).toEqual(['lane 1', 'lane 2']);
  expect(slices.find(({ name }) => name === 'd')?.dur).toBeGreaterThan(20_000);
  expect(slices.filter(({ name }) => name === 'starting').length).toBeGreaterThanOrEqual(2);
});

test('quick tasks are merged, and none is lost', async () => {
  const trace = tracePath();
  await map(TASKS, range(100_000), { trace, concurrency: 2, board: plainBoard().board });
  const { slices, count } = readTrace(trace);
  expect(count).toBe(100_000);
  expect(slices.length).toBeLessThan(2000);
});

test('10 million tasks that each deserve a slice stay under 50 MB', () => {
  const path = tracePath();
  const trace = new Trace(openTraceFile(path), { running: () => [] } as unknown as Scheduler, () => {});
  const tasks = range(10_000).map((index) => ({
    index,
    attempt: 1,
    item: `${'photos/'.repeat(20)}${index}.png`,
  }));
  for (const at of range(1000)) {
    const startedAt = 1e10 + at * 500_000;
    const noted = trace.detailsAfter < 50 ? range(10_000) : [];
    const details = noted.map((offset) => ({
      offset,
      startedAt: startedAt + offset * 50,
      ms: 50,
      fields: {},
    }));
    trace.onEvent({
      type: 'ran',
      lane: '0',
      tasks,
      results: { startedAt, busyMs: 500_000, details },
    } as unknown as BatchEvent);
  }
  trace.close();
  expect(statSync(path).size).toBeLessThan(50e6);
  expect(readTrace(path).count).toBe(10_000_000);
});

test.each([
  ['SIGINT', 'cancelled'],
  ['SIGKILL', 'unfinished'],
] as const)('after %s it is valid, and shows the task that was running', async (signal, outcome) => {
  const [trace, { trace: started, traced }] = [tracePath(), stage()];
  const input = toJsonLines([{ ms: 15 }, { trace: started, end: 'poll' }]);
  const { child, ended } = startThreadboard([...ACT, '-c', '1', '--trace', trace], { input });
  await until(() => traced().length === 1 && /"#1".*unfinished/.test(readFileSync(trace, 'utf8')));
  child.kill(signal);
  await ended;
  expect(readTrace(trace).tasks).toEqual(['#0 1 ok', `#1 1 ${outcome}`]);
});

test('it can go down a pipe', async () => {
  const trace = tracePath();
  const command = '"$@" --trace /dev/fd/3 3>&1 >/dev/null | cat';
  const { stdout } = await run('sh', ['-c', command, 'sh', process.execPath, CLI, 'run', 'primes', '0:9']);
  writeFileSync(trace, stdout);
  expect(readTrace(trace).tasks).toEqual(['0:9 1 ok']);
});

test('a file that can grow no more ends the trace, and not the work', async () => {
  const command = [process.execPath, CLI, ...ACT, '--mode', 'silent', '--trace', tracePath()];
  const input = toJsonLines(range(40).map(() => ({ ms: 2 })));
  const { code, stdout, stderr } = await run('sh', ['-c', 'ulimit -f 1; exec "$@"', 'sh', ...command], {
    input,
  });
  expect([code, parseLines(stdout).length]).toEqual([0, 40]);
  expect(stderr).toMatch(/^threadboard: the trace ends here, as it cannot be written: EFBIG.*\n$/);
});

test('a bad path is an error before any work', () => {
  expect(() => new Pool(TASKS, { trace: join(tempFolder(), 'no/t.json') })).toThrow(
    /^Cannot write the trace .*ENOENT/,
  );
});

test.each([
  [['-i', 'in.txt', '--trace', 'in.txt'], 'the input'],
  [['a', '--journal', 'new', '--trace', 'new'], 'the journal'],
  [['a', '-o', 'new', '--trace', 'new'], 'the output'],
])('%j is refused, as that is %s', async (args, role) => {
  const cwd = tempFolder();
  writeFileSync(join(cwd, 'in.txt'), 'a\n');
  const { stderr } = await threadboard(['run', 'primes', ...args], { cwd });
  expect(stderr).toContain(`--trace would overwrite ${args.at(-1)}, which is ${role}`);
  expect([readFileSync(join(cwd, 'in.txt'), 'utf8'), existsSync(join(cwd, 'new'))]).toEqual(['a\n', false]);
});
