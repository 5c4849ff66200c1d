import fs, {
  chmodSync,
  copyFileSync,
  cpSync,
  lstatSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { writeFrame } from '../../../src/journal/storage/format.js';
import { fixture, tempFolder } from '../../support/files.js';
import { journalLoop } from '../../support/journal.js';
import { range } from '../../support/pools.js';

/** Calls `before` ahead of each of these calls to the file system, until the returned function is called. */
function intercept(names: string[], before: (name: string, args: unknown[]) => void) {
  const real = { ...fs } as Record<string, unknown>;
  let inside = false;
  for (const name of names) {
    Reflect.set(fs, name, (...args: unknown[]) => {
      if (!inside) {
        inside = true;
        try {
          before(name, args);
        } finally {
          inside = false;
        }
      }
      return Reflect.apply(real[name] as () => unknown, fs, args);
    });
  }
  syncBuiltinESMExports();
  const restore = () => {
    for (const name of names) Reflect.set(fs, name, real[name]);
    syncBuiltinESMExports();
  };
  onTestFinished(restore);
  return restore;
}

/** What a `kill -9` before each step of `action` would leave in the folder. */
function crashesOf(folder: string, action: () => void) {
  const copies: string[] = [];
  const steps = [
    'openSync',
    'writeSync',
    'ftruncateSync',
    'fdatasyncSync',
    'renameSync',
    'rmSync',
    'closeSync',
  ];
  const restore = intercept(steps, () =>
    cpSync(folder, copies[copies.push(tempFolder()) - 1], { recursive: true }),
  );
  action();
  restore();
  return copies.map((copy) => {
    const loop = journalLoop();
    cpSync(copy, loop.folder, { recursive: true });
    // The claim is to be that of a process that has ended.
    const lock = `${loop.path}.lock`;
    for (const name of fs.existsSync(lock) ? readdirSync(lock) : []) {
      renameSync(join(lock, name), join(lock, name.replace(/-\d+@/, '-1@')));
    }
    return loop;
  });
}

test('a journal with every kind of entry, cut at any byte, keeps its whole records and takes new ones', () => {
  const { run, path, lines } = journalLoop();
  const items = ['plain', 'fails', 'indexed', 'bytes'];
  const task = (item: string, index: () => number) => {
    if (item === 'fails') throw new Error('no');
    return item === 'bytes' ? Buffer.of(0, 1, 0) : item === 'indexed' ? index() : item;
  };
  const ends = range(4).map((at) => run(items.slice(0, at + 1), { task }) && statSync(path).size);
  const whole = readFileSync(path);
  for (let length = 0; length <= whole.length; length++) {
    writeFileSync(path, whole.subarray(0, length));
    const { ran, results } = run(items, { task });
    expect(ran).toEqual(items.filter((item, at) => item === 'fails' || ends[at] > length));
    expect(results).toEqual(['plain', undefined, 2, Buffer.of(0, 1, 0)]);
    expect([run(items, { task }).ran, lines]).toEqual([['fails'], []]);
  }
});

test('`fresh` starts a damaged journal again, but spares a file that is none', () => {
  const { run, path } = journalLoop();
  run(['first', 'second']);
  writeFileSync(path, readFileSync(path, 'latin1').replace('first', 'f1rst'), 'latin1');
  expect(run(['second'], { fresh: true }).ran).toEqual(['second']);
  writeFileSync(path, 'my notes');
  expect(() => run([1], { fresh: true })).toThrow('it is not a threadboard journal');
  expect(readFileSync(path, 'utf8')).toBe('my notes');
});

test.each([0, 1, 2])(
  'a zeroed page costs only the results in it, and a copy is kept (page %i from the end)',
  (page) => {
    const { run, path, lines } = journalLoop();
    const task = (item: number) => `${item}`.padEnd(100);
    run(range(200), { task });
    const damaged = readFileSync(path);
    const from = damaged.length - 4096 * (page + 1) - 500;
    writeFileSync(path, damaged.fill(0, from, from + 4096));
    writeFileSync(`${path}.damaged`, 'an earlier copy');

    const { ran, results } = run(range(200), { task });
    expect(results).toEqual(range(200).map(task));
    // A record takes 163 bytes.
    expect([26, 27]).toContain(ran.length);
    expect(run(range(200)).ran).toEqual([]);
    expect(lines).toEqual([expect.stringMatching(/^it is damaged at byte \d+\..*run\.journal\.damaged-2$/)]);
    expect(readFileSync(`${path}.damaged-2`).equals(damaged)).toBe(true);
    expect(readFileSync(`${path}.damaged`, 'utf8')).toBe('an earlier copy');
  },
);

test('a result that cannot be decoded costs one item', () => {
  const { run, path, lines } = journalLoop();
  const task = (item: number) => new Date(item);
  run([1], { task });
  const bytes = readFileSync(path);
  const record = bytes.subarray(bytes.indexOf('\n') + 1);
  // This is V8's format version, as a much later Node might write it.
  record[12 + 49 + 1] = 99;
  writeFrame(record);
  writeFileSync(path, bytes);
  run([2], { task });
  expect(run([1, 2], { task })).toMatchObject({ ran: [1], results: [new Date(1), new Date(2)] });
  expect(run([1, 2]).ran).toEqual([]);
  expect(lines).toEqual([expect.stringMatching(/^a result cannot be read \(.+\), so its item runs again$/)]);
});

test('the file is never opened for appending, where Windows would not truncate it', () => {
  const { run, path } = journalLoop();
  const flags: unknown[] = [];
  intercept(['openSync'], (_name, args) => args[0] === path && flags.push(args[1]));
  run([1]);
  expect(new Set(flags)).toEqual(new Set([fs.constants.O_RDWR | fs.constants.O_CREAT]));
});

test('a result is synced in the background within a second, also while no timer fires', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const { open, feed } = journalLoop();
  const journal = open();
  const syncs: string[] = [];
  intercept(['fdatasync', 'fdatasyncSync'], (name) => syncs.push(name));
  feed(journal, range(100));
  expect(syncs).toEqual([]);
  vi.advanceTimersByTime(60_000);
  expect(syncs).toEqual(['fdatasync']);
  feed(journal, ['later']);
  expect(syncs).toEqual(['fdatasync', 'fdatasync']);
});

test('a file of mostly dead records is rewritten, and keeps its mode and the links to it', () => {
  const { run, path, folder } = journalLoop();
  const real = join(folder, 'real');
  writeFileSync(real, '');
  chmodSync(real, 0o660);
  symlinkSync(real, path);
  const sizes = range(9).map((version) => run(range(50), { version: `${version}` }) && statSync(path).size);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(sizes[0] * 2);
  expect(run(range(50), { version: '8' }).ran).toEqual([]);
  expect([lstatSync(path).isSymbolicLink(), statSync(real).mode & 0o777]).toEqual([true, 0o660]);
});

test('a kill at any step of a rewrite loses nothing', () => {
  const { run, open, feed, folder } = journalLoop();
  const task = (item: number) => `${item}`.repeat(100_000);
  for (const version of 'ab') run(range(6), { version, task });
  const journal = open({ version: 'c' });
  feed(journal, range(6), { task });
  const crashes = crashesOf(folder, () => journal.close());
  expect(
    crashes.filter(({ path }) => fs.existsSync(`${path}.lock`) && readdirSync(`${path}.lock`).length === 2),
  ).not.toEqual([]);
  for (const crash of crashes) {
    expect(crash.run(range(6), { version: 'c' })).toMatchObject({ ran: [], results: range(6).map(task) });
    expect(readdirSync(crash.folder)).toEqual(['run.journal']);
  }
});

test('a rewrite that fails is a warning, and the journal still serves', () => {
  const { run, lines } = journalLoop();
  intercept(['renameSync'], () => {
    throw new Error('EBUSY');
  });
  for (const version of 'abc') run([1], { version });
  expect(run([1, 2], { version: 'c' }).ran).toEqual([2]);
  expect(lines).toContain('its old records could not be dropped: EBUSY');
});

// The fixtures stand for what users have stored. They are never to be regenerated.
const STORED_ITEMS = ['a', { id: 1, tags: ['x'] }, 'a', Buffer.from('hi'), new Date(5), new Map([[1, 2n]])];
const asVersion1 = (of: unknown) => ({ made: 'by version 1', of });

function fromFixture(name: string) {
  const loop = journalLoop();
  copyFileSync(fixture(name), loop.path);
  return loop;
}

test('a version 1 file is upgraded whole, and a run goes on from it', () => {
  const { run, path } = fromFixture('version-1-objects.journal');
  const items = [...STORED_ITEMS, 'more'];
  const results = [...STORED_ITEMS.map(asVersion1), { of: 'more' }];
  expect(run(items)).toMatchObject({ ran: ['more'], results });
  expect(readFileSync(path, 'latin1')).toMatch(/^threadboard-journal 2 /);
  expect(run(items)).toMatchObject({ ran: [], results });
  // Version 1 does not say whether a task read its index.
  expect(run(['more', STORED_ITEMS[0]]).ran).toEqual(['a']);
});

test('a version 1 file cut at any byte keeps its whole records', () => {
  const { run, path } = journalLoop();
  const whole = readFileSync(fixture('version-1-objects.journal'));
  const kept = range(whole.length + 1).map((length) => {
    writeFileSync(path, whole.subarray(0, length));
    const { ran, results } = run(STORED_ITEMS, { task: asVersion1 });
    expect(results).toEqual(STORED_ITEMS.map(asVersion1));
    return STORED_ITEMS.length - ran.length;
  });
  expect(kept).toEqual(kept.toSorted());
  expect(kept.slice(-2)).toEqual([5, 6]);
});

test('a kill at any step of an upgrade loses nothing', () => {
  const { open, folder } = fromFixture('version-1-objects.journal');
  const crashes = crashesOf(folder, () => open().close());
  expect(new Set(crashes.map(({ path }) => readFileSync(path, 'latin1')[20]))).toEqual(new Set('12'));
  for (const { run } of crashes) expect(run(STORED_ITEMS).ran).toEqual([]);
});

test('an upgrade takes `key`, and leaves out results that are older than their files or have no version', () => {
  const { run, folder, path } = fromFixture('version-1-objects.journal');
  const [older, newer] = [join(folder, 'older'), join(folder, 'newer')];
  for (const [at, file] of [older, path, newer].entries()) {
    writeFileSync(file, '', { flag: 'a' });
    utimesSync(file, at + 1, at + 1);
  }
  const batch = { key: String, files: (item: unknown) => (item === 'a' ? newer : older) };
  expect(run(STORED_ITEMS, batch).ran).toEqual(['a', 'a']);
  rmSync(older);
  expect(run(STORED_ITEMS, batch).ran).toHaveLength(4);
  expect(fromFixture('version-1-objects.journal').run(STORED_ITEMS, { version: '2' }).ran).toEqual(
    STORED_ITEMS,
  );
});

test('the version 2 fixture opens, and each of its items is still known by its value', () => {
  class Point {
    x = 1;
  }
  const cycle: unknown[] = [];
  const items = [
    ...[
      'text 🙂',
      'text 🙂',
      'long'.repeat(2000),
      -0,
      10n ** 30n,
      undefined,
      null,
      true,
      range(2000),
      Array(1),
    ],
    ...[new Date(0), /a/g, new Map([[1, new Set([2])]]), Buffer.of(1), Uint16Array.of(1), new ArrayBuffer(1)],
    ...[
      new URL('file:///a'),
      new RangeError('a'),
      new Point(),
      { b: [{}], a: 1.5 },
      cycle.push(cycle) && cycle,
    ],
  ];
  const values = [
    { a: [1.5] },
    'second',
    10n,
    undefined,
    Buffer.of(1),
    new Uint16Array(Uint16Array.of(1, 2).buffer, 2),
  ];
  const expected = items.map((_, at) => values[at] ?? (at === 3 ? undefined : at));
  const identity = { workerData: { width: 800 }, work: () => {} };
  const { run } = fromFixture('version-2.journal');
  const { results, summary } = run([...items, 'failed'], { identity, task: () => 'ran' });
  expect(results).toStrictEqual([...expected, 'ran']);
  expect(summary).toBe('21 results reused; 0 new, 0 changed, 1 failed before');
  expect(run([{ id: 'keyed' }], { key: ({ id }) => id, version: '1.0' }).results).toEqual(['by key']);
  expect(run(items.slice(-1), { identity }).ran).toHaveLength(1);
});

test('damage in a version 1 file costs only its record, and a copy is kept', () => {
  const { run, path } = fromFixture('version-1-objects.journal');
  const damaged = readFileSync(path);
  damaged[damaged.indexOf('\n') + 2] ^= 1;
  writeFileSync(path, damaged);
  expect(run(STORED_ITEMS).ran).toEqual(['a']);
  expect(readFileSync(`${path}.damaged`)).toEqual(damaged);
});

// Release 0.2.0 wrote this file on Node 20. Later versions of Node cannot decode the cause of its error.
test('the results of release 0.2.0 are reused, and one that this Node cannot decode runs again', () => {
  const records = [
    { id: 1, name: 'a "quoted" name\n', price: 0.1, tags: ['x', { deep: null }] },
    { 2024: 'year', b: -1e21, 'é🙂': '\ud800' },
  ];
  const failure = { problem: new Error('outer', { cause: new Error('inner') }) };
  const { run } = fromFixture('release-0.2.0.journal');
  expect(run([...records, 'error'], { task: () => failure })).toMatchObject({
    ran: process.version.startsWith('v20.') ? [] : ['error'],
    results: [...records.map((of) => ({ made: 'by 0.2.0', of })), failure],
  });
});
