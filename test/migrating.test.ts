// Each mapping of docs/migrating.md runs beside the tool that it comes from.
import { spawnSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import pMap, { pMapIterable, pMapSettled } from 'p-map';
import { Piscina } from 'piscina';
import { describe, expect, onTestFinished, test } from 'vitest';
import { mapAsync, Pool, streamAsync, type TaskError } from '../src/index.js';
import { CLI } from './support/cli.js';
import { fixture, folderWith, root, tempFolder } from './support/files.js';
import { range, rejection, toArray } from './support/pools.js';
import { node, run, until } from './support/process.js';

const board = { mode: 'silent' } as const;

describe('piscina', () => {
  function pools(options = {}) {
    const filename = fixture('piscina-worker.js');
    const theirs = new Piscina({ filename, maxThreads: 1, ...options });
    const ours = new Pool(filename, { concurrency: 1, board, ...options });
    onTestFinished(async () => void (await Promise.all([theirs.destroy(), ours.close()])));
    return { theirs, ours };
  }

  test('the options that are the same give the same', async () => {
    const resourceLimits = { maxOldGenerationSizeMb: 77 };
    const { theirs, ours } = pools({
      name: 'settings',
      workerData: { a: 1 },
      env: { B: '2' },
      execArgv: ['--no-warnings'],
      resourceLimits,
    });
    const expected = [{ a: 1 }, '2', ['--no-warnings'], 77];
    expect([await theirs.run(0), await ours.run(0)]).toEqual([expected, expected]);
  });

  test('buffers move both ways', async () => {
    const { theirs, ours } = pools();
    const sent = range(3).map(() => new Uint8Array([1, 2]));
    const results = [
      await theirs.run(sent[0], { transferList: [sent[0].buffer] }),
      await ours.run(sent[1], { transfer: [sent[1].buffer] }),
      await ours.run(Piscina.move(sent[2])),
    ];
    expect(results).toEqual(range(3).map(() => new Uint8Array([2, 1])));
    expect(sent.map(({ length }) => length)).toEqual([0, 0, 0]);
  });

  test('errors and counts correspond', async () => {
    const { theirs, ours } = pools();
    const thrown = await rejection<Error>(theirs.run(0, { name: 'fail' }));
    expect((await rejection<TaskError>(ours.run(0, { name: 'fail' }))).cause).toMatchObject({
      message: thrown.message,
    });
    expect(ours.stats().completed + ours.stats().failed).toBe(theirs.completed);
  });

  test('a signal cancels running and waiting calls', async () => {
    const [{ ours }, stop] = [pools(), new AbortController()];
    const calls = range(3).map(() => rejection(ours.run(0, { name: 'wait', signal: stop.signal })));
    await until(() => ours.stats().running === 1);
    expect(ours.stats().queued).toBe(2);
    stop.abort('stopped');
    await ours.close();
    expect(await Promise.all(calls)).toEqual(['stopped', 'stopped', 'stopped']);
  });
});

test('a full queue and a forced close reject calls', async () => {
  const pool = new Pool(fixture('piscina-worker.js'), { name: 'wait', concurrency: 1, maxQueue: 1, board });
  const running = rejection(pool.run(0));
  await until(() => pool.stats().running === 1);
  const waiting = rejection(pool.run(0));
  expect(await rejection(pool.run(0))).toMatchObject({ code: 'ERR_QUEUE_FULL' });
  await pool.close({ force: true });
  expect(await Promise.all([running, waiting])).toMatchObject(
    range(2).map(() => ({ code: 'ERR_POOL_CLOSED' })),
  );
});

describe('p-map and asyncio', () => {
  test('`concurrency: Infinity` runs all at once', async () => {
    let started = 0;
    async function mapper(item: number, index: number) {
      started++;
      while (started % 12 > 0) await setImmediate();
      return item + index;
    }
    const options = { concurrency: Infinity, board };
    expect(await mapAsync((item, job) => mapper(item, job.index), range(12), options)).toEqual(
      await pMap(range(12), mapper),
    );
  });

  test('failures correspond', async () => {
    const mapper = (item: number) => (item === 1 ? Promise.reject(new Error('one')) : item);
    const { errors } = await rejection(mapAsync(mapper, range(3), { stopOnError: false, board }));
    const theirs = await rejection<AggregateError>(pMap(range(3), mapper, { stopOnError: false }));
    expect(errors.map(({ cause }) => cause)).toEqual(theirs.errors);

    const outcomes = await toArray(streamAsync(mapper, range(3), { board }));
    const settled = await pMapSettled(range(3), mapper);
    expect(outcomes.map(({ ok }) => ok)).toEqual(settled.map(({ status }) => status === 'fulfilled'));
  });

  test('`ordered: false` yields as `preserveOrder: false` does', async () => {
    const mapper = (item: number) => (item === 0 ? new Promise(() => {}) : item);
    const theirs = pMapIterable([0, 1], mapper, { concurrency: 2, preserveOrder: false });
    const ours = streamAsync(mapper, [0, 1], { concurrency: 2, ordered: false, board });
    const first = async <Item>(items: AsyncIterable<Item>) => {
      for await (const item of items) return item;
    };
    expect(await first(ours)).toMatchObject({ value: await first(theirs) });
  });

  test('a promise in an array reaches the function as it is', async () => {
    expect(await mapAsync((item) => item instanceof Promise, [Promise.resolve(1)], { board })).toEqual([
      true,
    ]);
  });
});

const PAGE = readFileSync(join(root, 'docs/migrating.md'), 'utf8');
const section = (title: string) =>
  PAGE.split(/^## /m).find((text) => text.startsWith(`${title}\n`)) as string;

test.each([
  ['tinypool', '10\n'],
  ['workerpool', 'adding\n10\n'],
])('the programs for %s and for threadboard print the same', async (title, expected) => {
  const blocks = [...section(title).matchAll(/^```js\n(?:\/\/ (\S+)\n)?(.*?)^```/gms)];
  const files = Object.fromEntries(blocks.map(([, name, code], at) => [name ?? `main${at}.mjs`, code]));
  const cwd = folderWith({ ...files, 'node_modules/.keep': '' });
  symlinkSync(root, join(cwd, 'node_modules/threadboard'));
  symlinkSync(join(root, 'node_modules', title), join(cwd, 'node_modules', title));
  const programs = Object.keys(files).filter((name) => name.startsWith('main'));
  const results = await Promise.all(programs.map((name) => node([name], { cwd })));
  expect(results).toMatchObject(range(2).map(() => ({ stdout: expected, code: 0 })));
});

const hasParallel = spawnSync('parallel', ['--version'], { encoding: 'utf8' }).stdout?.startsWith('GNU');

describe.runIf(hasParallel)('GNU parallel', () => {
  const FILES = {
    'a b.log': '2 x\n1 y\n',
    'c.log': '3\n',
    'old/notes.txt': 'note\n',
    'list.txt': 'a b.log\nc.log\n',
    'copies.txt': 'first copy\nsecond\n',
    'moves.tsv': 'from\tto\na b.log\tnew name\n',
    'commands.txt': 'echo one | tr o 0\nwc -l < c.log\n',
    flaky: '#!/bin/sh\necho "$1" >> tries; test "$1" != bad\n',
  };

  /** What a line of bash prints, and the files that it leaves. A journal is only of use in a second run. */
  async function effectOf(line: string) {
    const [cwd, HOME] = [folderWith(FILES), tempFolder()];
    chmodSync(join(cwd, 'flaky'), 0o755);
    const script = `threadboard() { "$0" "${CLI}" "$@"; }; ${line.includes('.journal') ? `${line}; ${line}` : line}`;
    const env = { HOME, PARALLEL: '-k', PARALLEL_SHELL: 'bash' };
    const { stdout } = await run('bash', ['-c', script, process.execPath], { cwd, env });
    const files = readdirSync(cwd, { recursive: true, encoding: 'utf8' })
      .filter((name) => !name.includes('.journal') && statSync(join(cwd, name)).isFile())
      .map((name) => [name, name.endsWith('.gz') ? '' : readFileSync(join(cwd, name), 'utf8')]);
    return { stdout, files: Object.fromEntries(files) };
  }

  const rows = [...section('GNU parallel').matchAll(/^\| `(.*)` \| `(.*)` \|$/gm)].map((cells) =>
    cells.slice(1).map((cell) => cell.replaceAll('\\|', '|')),
  );

  test('the page has its examples', () => expect(rows.length).toBeGreaterThanOrEqual(30));

  test.each(rows)('%s', async (theirs, ours) => {
    const [expected, actual] = await Promise.all([theirs, ours].map(effectOf));
    expect(actual).not.toEqual({ stdout: '', files: FILES });
    expect(actual).toEqual(expected);
  });
});
