import { copyFileSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeStatus } from '../../src/cli/status.js';
import { mapAsync } from '../../src/index.js';
import { readStatus } from '../../src/journal/status.js';
import { startThreadboard, threadboard } from '../support/cli.js';
import { fixture, folderWith, tempFolder } from '../support/files.js';
import { plainBoard } from '../support/pools.js';
import { until } from '../support/process.js';

function journaled() {
  const path = join(tempFolder(), 'run.journal');
  const work = (item: string, job) => {
    job.count('letters', item.length);
    if (item.startsWith('bad')) throw new Error('cannot parse', { cause: new Error('\x1b[2Jline\n2') });
    return item;
  };
  const run = (items: string[], stopOnError = false) =>
    mapAsync(work, items, { journal: path, board: plainBoard().board, concurrency: 1, stopOnError }).catch(
      () => {},
    );
  return { path, run };
}

test('after a run, it has the counts, the counters and the reasons', async () => {
  const { path, run } = journaled();
  await run(['one']);
  expect(readStatus(path)).toMatchObject({
    state: 'ended',
    succeeded: 1,
    failed: 0,
    counters: { letters: 3 },
  });
  await run(['one', 'bad\x1b]0;title\x07', 'three', 'bad too']);
  const status = { ...readStatus(path), startedAt: 0, updatedAt: 65_000 };
  expect(describeStatus('run.journal', status, 70_000)).toEqual([
    'run.journal: the run ended after 1:05, 0:05 ago',
    '4/4 done (100%), 2 succeeded (1 from the journal), 2 failed, 8 letters',
    '',
    'Failed:',
    expect.stringMatching(/^ {2}2 items: cannot parse: line 2 \(status\.test\.ts:\d+\)$/),
    '    bad',
    '    bad too',
  ]);
});

test('reasons that differ only in the name of their item are one group, as on the board', async () => {
  const { path } = journaled();
  const work = (name: string) => Promise.reject(`cannot open '${name}'`);
  const options = { journal: path, board: plainBoard().board, stopOnError: false };
  await mapAsync(work, [...'abcdefg'], options).catch(() => {});
  expect(describeStatus(path, readStatus(path), 0).slice(4)).toEqual([
    "  7 items: cannot open '<item>'",
    ...[...'abcde', 'and 2 more'].map((line) => `    ${line}`),
  ]);
});

test('a failure that is no longer in the input does not count, unless the run stopped early', async () => {
  const { path, run } = journaled();
  await run(['bad', 'one']);
  await run(['mended', 'one']);
  expect(readStatus(path)).toMatchObject({ state: 'ended', succeeded: 2, failures: [], earlierFailures: 0 });
  await run(['bad too', 'two', 'bad'], true);
  expect(readStatus(path)).toMatchObject({
    state: 'stopped',
    total: 3,
    failures: [{ index: 0, item: 'bad too', attempts: 1 }],
    earlierFailures: 1,
  });
});

test.each([
  ['version-1-objects.journal', 6, 0],
  ['version-2.journal', 22, 1],
  ['release-0.2.0.journal', 3, 0],
])('%s is read and left as it is', (name, succeeded, failed) => {
  const folder = tempFolder();
  copyFileSync(fixture(name), join(folder, name));
  expect(readStatus(join(folder, name))).toMatchObject({ state: 'ended', succeeded, failed, failures: [] });
  expect([readdirSync(folder), readFileSync(join(folder, name))]).toEqual([
    [name],
    readFileSync(fixture(name)),
  ]);
});

test('the journal of release 0.4.0 has its reasons, and its results bring their counts', async () => {
  const path = join(tempFolder(), 'run.journal');
  copyFileSync(fixture('release-0.4.0.journal'), path);
  const failures = [{ index: 2, label: 'bad', item: { id: 'bad' }, reason: 'no such id', attempts: 1 }];
  expect(readStatus(path)).toMatchObject({ state: 'ended', total: 3, counters: { letters: 8 }, failures });
  const journal = { path, id: 'letters', version: '1' };
  const results = await mapAsync(() => 'ran', [{ id: 'one' }, { id: 'three' }], {
    journal,
    board: plainBoard().board,
  });
  expect([results, readStatus(path).counters]).toEqual([['one', 1], { letters: 8 }]);
});

test('it names the running item of a live run, and says when that run was killed', async () => {
  const cwd = folderWith({
    'worker.mjs': 'export default ({ id }) => { while (id === "stuck"); };',
    'in.csv': 'id,size\nfine,1\nshort\nstuck,2\n',
  });
  const path = join(cwd, 'j');
  const args = [
    'run',
    'worker.mjs',
    '-i',
    'in.csv',
    '--format',
    'csv',
    '-c',
    '1',
    '--journal',
    'j',
    '--mode',
    'silent',
  ];
  const { child, ended } = startThreadboard(args, { cwd });
  await until(() => existsSync(path) && readStatus(path).running[0]?.index === 2);
  const running = [{ index: 2, item: { id: 'stuck', size: '2' }, slow: false }];
  const { stdout } = await threadboard(['status', path, '--json']);
  expect(JSON.parse(stdout)).toMatchObject({
    state: 'running',
    pid: child.pid,
    succeeded: 1,
    running,
    failures: [{ index: 1 }],
  });
  child.kill('SIGKILL');
  await ended;
  expect(readStatus(path)).toMatchObject({ state: 'killed', running: [], interrupted: running, etaMs: null });
});

test('a file that is missing or is no journal is an error', () => {
  const folder = folderWith({ notes: 'my notes' });
  expect(() => readStatus(join(folder, 'notes'))).toThrow('it is not a threadboard journal');
  expect(() => readStatus(join(folder, 'none'))).toThrow(/^Cannot read the journal .*no such file/);
  expect(readdirSync(folder)).toEqual(['notes']);
});
