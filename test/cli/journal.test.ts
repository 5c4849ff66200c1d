import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Pool } from '../../src/index.js';
import { ACT, CLI, parseLines, startThreadboard, threadboard, toJsonLines } from '../support/cli.js';
import { fixture } from '../support/files.js';
import { range, stage } from '../support/pools.js';
import { node, run, until } from '../support/process.js';

function staged() {
  const staging = stage();
  const journal = join(staging.folder, 'run.journal');
  return { ...staging, journal, args: [...ACT, '--journal', journal, '--mode', 'silent'] };
}

test('after each of many kill -9s, only the work in flight is repeated', async () => {
  const { args, trace, traced } = staged();
  const input = toJsonLines(range(300).map(() => ({ trace, ms: 3 })));
  const kills = 8;
  for (let kill = 1; kill <= kills; kill++) {
    const { child, ended } = startThreadboard([...args, '--batch-size', '1'], { input });
    await until(() => traced().length >= kill * 25);
    child.kill('SIGKILL');
    const printed = parseLines((await ended).stdout).length;
    writeFileSync(trace, `printed ${printed}\n`, { flag: 'a' });
  }
  const { code, stdout } = await threadboard(args, { input });
  expect([code, parseLines(stdout).map(({ value }) => value)]).toEqual([0, range(300)]);

  let printed = 0;
  for (const line of traced()) {
    if (line.startsWith('printed')) printed = Number(line.split(' ')[1]);
    else expect(Number(line)).toBeGreaterThanOrEqual(printed);
  }
  expect(traced().length - kills).toBeLessThanOrEqual(300 + kills * 2);
});

test('a journal cut at every byte gives the same output', async () => {
  const { folder } = stage();
  const primes = (journal: string) =>
    threadboard(['run', 'primes', '0:10', '--journal', journal, '--mode', 'silent']);
  const expected = await primes(join(folder, 'whole'));
  const whole = readFileSync(join(folder, 'whole'));
  const cut = (length: number) => {
    writeFileSync(join(folder, 'cut'), whole.subarray(0, length));
    return join(folder, 'cut');
  };

  const header = whole.indexOf('\n') + 1;
  for (const length of [0, header - 1, header, header + 1, whole.length - 1, whole.length]) {
    const file = cut(length);
    expect(await primes(file)).toEqual(expected);
    expect(readFileSync(file)).toEqual(whole);
  }
  // A process for each of the other bytes would take a minute.
  await using pool = new Pool('threadboard/workers/primes', { board: { mode: 'silent' } });
  for (const length of range(whole.length + 1)) {
    const journal = cut(length);
    expect(await pool.map(['0:10'], { journal })).toEqual([4]);
    expect(readFileSync(journal)).toEqual(whole);
  }
});

test.each([
  ['is no journal', () => 'my notes\n', 'it is not a threadboard journal'],
  [
    'is newer',
    () => 'threadboard-journal 3 {}\n',
    'it has format version 3, and this release of threadboard reads up to 2',
  ],
  [
    "is another worker's",
    () => 'threadboard-journal 1 {"worker":"other.js","name":"default"}\n',
    'it belongs to the worker other.js, not ',
  ],
  ['has a damaged header', (text: string) => text.replace('"name"', 'name'), 'its header is damaged'],
])('a file that %s is refused by name and left untouched', async (_kind, change, reason) => {
  const { args, journal } = staged();
  const input = toJsonLines([{ value: 'first' }, { ms: 200 }]);
  await threadboard([...args, '-c', '1'], { input });
  const content = change(readFileSync(journal, 'latin1'));
  writeFileSync(journal, content, 'latin1');
  const stderr = expect.stringContaining(`threadboard: Cannot use the journal ${journal}: ${reason}`);
  expect(await threadboard(args, { input })).toMatchObject({ code: 2, stdout: '', stderr });
  expect(readFileSync(journal, 'latin1')).toBe(content);
});

test('a journal in use by a live process is refused', async () => {
  const { args, journal, trace, traced, gate, open } = staged();
  const input = toJsonLines([{ trace, gate }]);
  const first = startThreadboard(args, { input });
  await until(() => traced().length === 1);
  expect(await threadboard(args, { input })).toMatchObject({
    code: 2,
    stderr: `threadboard: Cannot use the journal ${journal}: it is in use by process ${first.child.pid}\n`,
  });
  open();
  expect(await first.ended).toMatchObject({ code: 0 });
});

test('a journal that cannot grow stops the run, and resumes once it can', async () => {
  const { args, journal } = staged();
  const input = toJsonLines(range(200).map(() => ({ value: 'x'.repeat(100) })));
  const limited = await run('sh', ['-c', 'ulimit -f 8; exec "$@"', 'sh', process.execPath, CLI, ...args], {
    input,
  });
  expect(limited).toMatchObject({
    code: 2,
    stderr: `threadboard: Cannot write to the journal ${journal}: EFBIG: file too large, write\n`,
  });
  const resumed = await threadboard(args, { input });
  expect([resumed.code, parseLines(resumed.stdout).length]).toEqual([0, 200]);
});

/** A worker that gives a file's text and its `workerData`, and logs each item that it runs. */
function reader() {
  const { folder } = stage();
  const write = (name: string, text: string) => writeFileSync(join(folder, name), text);
  const source = `import { readFileSync } from 'node:fs';
    let data;
    export const setup = (workerData) => { data = workerData; };
    export default (item) => {
      console.error('ran', item.path ?? item);
      return readFileSync(item.path ?? item, 'utf8') + (data?.suffix ?? '');
    };`;
  write('read.mjs', source);
  write('a', 'A');
  write('b', 'B');
  const read = async (...args: string[]) => {
    const { stdout, stderr } = await threadboard(['run', 'read.mjs', '--journal', 'j', '-c', '1', ...args], {
      cwd: folder,
    });
    const values = parseLines(stdout).map(({ value }) => value);
    return {
      values,
      ran: stderr.match(/(?<=^ran ).*/gm) ?? [],
      said: stderr.match(/(?<=^Journal j: ).*/gm) ?? [],
    };
  };
  return { read, write, source, folder };
}

test('an edited file runs again, whether an item or a column names it, unless --no-check-files', async () => {
  const { read, write } = reader();
  write('rows.csv', 'id,path\n1,a\n2,b\n');
  const rows = ['--input', 'rows.csv', '--format', 'csv'];
  await read('a', 'b');
  await read(...rows);
  write('b', 'edited');
  expect(await read('b', 'a', '--no-check-files')).toMatchObject({ values: ['B', 'A'], ran: [] });
  const said = ['1 result reused; 0 new, 1 changed, 0 failed before'];
  expect(await read('b', 'a')).toEqual({ values: ['edited', 'A'], ran: ['b'], said });
  expect(await read(...rows)).toEqual({ values: ['A', 'edited'], ran: ['b'], said });
});

test('--reads and --writes name the files that an item does not', async () => {
  const { read, write, folder } = reader();
  const flags = ['a', 'b', '--reads', '{}.fq', '--reads', 'config', '--writes', '{/.}.out'];
  for (const name of ['a.fq', 'b.fq', 'config', 'a.out', 'b.out']) write(name, '');
  await read(...flags);
  write('a.fq', 'edited');
  expect(await read(...flags)).toMatchObject({ ran: ['a'] });
  rmSync(join(folder, 'b.out'));
  expect(await read(...flags)).toMatchObject({ ran: ['b'] });
});

test('--journal-id keeps a journal usable for a worker that has moved', async () => {
  const { read, write, source, folder } = reader();
  await read('a', '--journal-id', 'reader');
  write('moved.mjs', source);
  const args = ['run', 'moved.mjs', 'a', '--journal', 'j', '--journal-id', 'reader'];
  expect((await threadboard(args, { cwd: folder })).stderr).toContain('1 result reused');
});

test('--set, --journal-version and --fresh decide what is reused, and an edited worker gets a warning', async () => {
  const { read, write, source } = reader();
  await read('a', '--set', 'suffix=x');
  expect(await read('a', '--set', 'suffix=y')).toMatchObject({ values: ['Ay'] });
  write('read.mjs', `${source}// edited`);
  const { ran, said } = await read('a', '--set', 'suffix=y');
  expect([ran, said[0]]).toEqual([[], expect.stringContaining('(--journal-version, --fresh)')]);
  expect(await read('a', '--journal-version', '1')).toMatchObject({ values: ['A'] });
  expect(await read('a', '--journal-version', '1', '--set', 'suffix=z')).toMatchObject({
    values: ['A'],
    ran: [],
  });
  expect(await read('a', '--journal-version', '1', '--fresh')).toEqual({
    values: ['A'],
    ran: ['a'],
    said: [],
  });
});

test("the journal's flags need a journal", async () => {
  expect(await threadboard(['run', 'primes', '0:10', '--fresh'])).toMatchObject({
    code: 2,
    stderr: 'threadboard: --fresh needs --journal FILE\n',
  });
});

test('SIGTERM lets tasks tidy up, prints what is finished, and exits with 143', async () => {
  const { args, trace, traced } = staged();
  const { child, ended } = startThreadboard([...args, '--fresh']);
  child.stdin?.write(toJsonLines([{ trace, end: 'listen' }, { value: 'done' }, { trace, end: 'poll' }]));
  await until(() => traced().length === 2);
  child.kill('SIGTERM');
  const { code, stdout, stderr } = await ended;
  expect([code, parseLines(stdout)]).toMatchObject([143, [{ index: 1, value: 'done' }]]);
  expect(stderr).toContain('To resume, run the same command again, without --fresh.');
  expect(traced().slice(2).sort()).toEqual(['listen tidied', 'poll tidied']);
});

// The first release wrote this file until the disk was full, in the middle of a record. It is never to be regenerated.
test('a run goes on from a torn version 1 file', async () => {
  const { journal } = staged();
  copyFileSync(fixture('version-1-torn.journal'), journal);
  const args = ['run', 'primes', ...range(100).map((at) => `0:${at * 10 + 10}`)];
  const [resumed, plain] = await Promise.all([
    threadboard([...args, '--journal', journal]),
    threadboard(args),
  ]);
  expect(resumed.stdout).toBe(plain.stdout);
  expect(resumed.stderr).toContain('44 results reused; 56 new');
});

test('a journal works under the permission model, which forbids syncing', async () => {
  const flag = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission';
  const program = `import { mapAsync } from './dist/index.js';
    const slowly = (item) => new Promise((resolve) => setTimeout(resolve, item, item));
    const options = { journal: process.argv[1], concurrency: 1, board: { mode: 'silent' } };
    console.log(await mapAsync(slowly, [0, 1100], options));`;
  const granted = [flag, '--allow-fs-read=*', '--allow-fs-write=*', '--input-type=module', '-e', program];
  expect(await node([...granted, join(stage().folder, 'j')])).toMatchObject({
    code: 0,
    stdout: '[ 0, 1100 ]\n',
  });
});
