import { spawnSync } from 'node:child_process';
import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { map, Pool, processes } from '../../src/index.js';
import { CLI, parseLines, startThreadboard, threadboard } from '../support/cli.js';
import { fixture, tempFolder } from '../support/files.js';
import { watchedFolder } from '../support/leftovers.js';
import { plainBoard, poolOf, range, rejection, stage, TASKS } from '../support/pools.js';
import { node, script, start, until } from '../support/process.js';
import { inPty } from '../support/terminal.js';

const WORKER = fixture('in-process.js');
const MIB = 2 ** 20;
const POSIX = process.platform !== 'win32';
const engine = processes();

// Node prints much as a child aborts.
beforeEach(() => {
  const spy = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  return () => spy.mockRestore();
});

const mapIn = (name: string, items: unknown[], options = {}, worker = WORKER) =>
  map(worker, items, { name, engine, concurrency: 1, board: plainBoard().board, ...options });

/** The worker, in a folder by which its processes can be told from those of other tests. */
function watchedWorker() {
  const watched = watchedFolder();
  const worker = join(watched.folder, 'worker.mjs');
  copyFileSync(WORKER, worker);
  return { ...watched, worker };
}

describe('the worker', () => {
  test('runs on the main thread of its process, with its workerData and its teardown', async () => {
    const { folder, trace, traced } = stage();
    const workerData = { trace, key: Buffer.from('hi') };
    expect(await mapIn('place', [folder], { workerData })).toStrictEqual([
      { cwd: folder, isMainThread: true, given: workerData, workerData },
    ]);
    expect([process.cwd() === folder, traced()]).toEqual([false, ['teardown']]);
  });

  test('gets env, execArgv and the name of each call', async () => {
    const pool = poolOf('environment', { engine, env: { COLOUR: 'green' }, execArgv: ['--expose-gc'] });
    expect(await pool.map(['COLOUR', 'LANG'])).toEqual(
      ['green', undefined].map((value) => ({ value, flags: ['--expose-gc'] })),
    );
    expect(await pool.run(2, { name: 'default' })).toBe(4);
  });

  test('inherits the flags of Node, but not the program of -e', async () => {
    const call = `map(${JSON.stringify(TASKS)}, ['A'], { name: 'environment', engine: processes() })`;
    const program = script(
      `import { map, processes } from 'threadboard'; console.log((await ${call})[0].flags)`,
    );
    expect(await node(['-C', 'mine', ...program, '--no-warnings'])).toMatchObject({
      stdout: "[ '-C', 'mine', '--no-warnings' ]\n",
    });
  });

  test('may be TypeScript', async () => {
    const worker = join(tempFolder(), 'worker.ts');
    writeFileSync(worker, 'enum Size { Big = 7 }\nexport default (n: number): number => n * Size.Big;');
    expect(await mapIn('default', [1, 2], {}, worker)).toEqual([7, 14]);
  });

  test('reports, and has rows below its own, in a synchronous loop', async () => {
    const { board } = plainBoard();
    const controller = new AbortController();
    const mapping = rejection(mapIn('reportInLoop', ['a'], { board, signal: controller.signal }));
    await until(() => board.snapshot().some(({ value }) => value === 3) && board.snapshot()[0].value === 4);
    expect(board.snapshot()).toMatchObject([
      { prefix: 'a', summary: 'é'.repeat(2000), value: 4, target: 10 },
      { prefix: 'part', value: 3, target: 8 },
      { prefix: 'total' },
    ]);
    controller.abort();
    await mapping;
  });

  test.each([
    ['nothing', {}, 'it has no exported function "nothing"'],
    ['pid', { workerData: { crash: true } }, POSIX ? 'it was ended by SIGABRT' : 'it exited'],
    ['pid', { execArgv: ['--no-such-flag'] }, 'it exited with code 9'],
    ['pid', { workerData: new SharedArrayBuffer(1) }, '`workerData` cannot pass between processes'],
  ])('that cannot load is one error: %s %j', async (name, options, reason) => {
    await expect(mapIn(name, range(9), options)).rejects.toThrow(
      `Cannot load the worker ${WORKER}: ${reason}`,
    );
  });
});

describe('values', () => {
  test('that move are taken from their sender', async () => {
    const pool = poolOf('echo', { engine, concurrency: 1 });
    const bytes = Uint8Array.of(1);
    expect(await pool.map([bytes], { transfer: (item) => [item.buffer] })).toEqual([Uint8Array.of(1)]);
    expect(bytes.length).toBe(0);
    expect((await pool.map([0, 0], { name: 'giveAway' }))[1]).toEqual({ left: 0, kept: new Uint8Array(8) });
  });

  test('that cannot leave a process fail alone', async () => {
    const items = [
      {},
      { value: new SharedArrayBuffer(1) },
      {},
      { end: 'shared' },
      { value: new Blob([]) },
      {},
    ];
    const { errors, results } = await rejection(
      mapIn('act', items, { batchSize: 6, stopOnError: false }, TASKS),
    );
    expect(errors).toMatchObject([1, 3, 4].map((index) => ({ index, kind: 'uncloneable' })));
    expect(results).toEqual([0, undefined, 2, undefined, undefined, 5]);
  });

  test('may be far larger than a pipe', async () => {
    const items = range(5).map((at) => Buffer.alloc(12 * MIB, at));
    const results = await mapIn('echo', items, {}, TASKS);
    expect(results.map((result, at) => items[at].equals(result))).toEqual(items.map(() => true));
  });
});

describe.runIf(POSIX)('a crash', () => {
  async function expectContained(item: object, signal: string, options = {}) {
    const { board, lines } = plainBoard();
    const items = range(3000).map((index) => (index === 2000 ? item : {}));
    const { errors, results } = await rejection(
      mapIn('crash', items, { board, stopOnError: false, ...options }),
    );
    expect(errors).toMatchObject([{ index: 2000, kind: 'crashed', attempts: 1, cause: { signal } }]);
    expect(errors[0].message).toContain(`its process died: it was ended by ${signal}`);
    expect(results).toEqual(range(3000).map((index) => (index === 2000 ? undefined : index)));
    expect(lines().filter((line) => line.startsWith('last words'))).toEqual(['last words of 2000']);
  }

  test.each([
    ['stack', 'SIGSEGV', { execArgv: ['--stack-size=1000000'] }],
    ['abort', 'SIGABRT', {}],
    ['kill', 'SIGKILL', {}],
    ['heap', 'SIGABRT', { resourceLimits: { maxOldGenerationSizeMb: 32 } }],
  ])('by %s fails one item among quick ones, with %s', (how, signal, options) =>
    expectContained({ how }, signal, options),
  );

  test.skipIf(spawnSync('cc', ['--version']).status !== 0)('in an addon does too', async () => {
    const addon = join(tempFolder(), 'addon.node');
    const input = '__attribute__((constructor)) void load(void) { *(volatile int *)0 = 1; }';
    spawnSync('cc', ['-shared', '-fPIC', '-x', 'c', '-o', addon, '-'], { input });
    await expectContained({ addon }, 'SIGSEGV');
  });

  test('among calls makes none of them run twice', async () => {
    const { trace, traced } = stage();
    await using pool = new Pool(WORKER, { name: 'crash', engine, concurrency: 1, board: plainBoard().board });
    const calls = range(300).map((at) =>
      pool.run({ trace, how: at === 200 && 'kill' }).catch(({ kind }) => kind),
    );
    expect(await Promise.all(calls)).toEqual(range(300).map((at) => (at === 200 ? 'crashed' : at)));
    expect(traced().sort()).toEqual(range(300).map(String).sort());
  });
});

test('each item runs once while work is taken back again and again', async () => {
  const { trace, traced } = stage();
  const pool = poolOf('act', { engine });
  const shaking = setInterval(() => {
    pool.pause();
    pool.resume();
  }, 1);
  const results = await pool.map(range(20_000).map(() => ({ trace }))).finally(() => clearInterval(shaking));
  expect(results).toEqual(range(20_000));
  expect(
    traced()
      .map(Number)
      .sort((a, b) => a - b),
  ).toEqual(range(20_000));
});

test('a process past maxMemory is replaced between items, even within a chunk', async () => {
  const { trace, traced } = stage();
  const options = { engine: processes({ maxMemory: 200 * MIB }), batchSize: 4, workerData: { trace } };
  const pids = await mapIn('leak', [0, 200 * MIB, 0, 0], options);
  expect(pids.map((pid) => pids.indexOf(pid))).toEqual([0, 0, 2, 2]);
  expect(traced()).toEqual(['teardown', 'teardown']);
  expect(() => processes({ maxMemory: 512 })).toThrow('Expected `maxMemory` to be a number of bytes');
});

describe.runIf(POSIX)('no process is left', () => {
  test.each([
    ['native', 3],
    ['signal', 2],
  ])('after a cancellation, of a task that waits for a %s', async (wait, count) => {
    const { worker, sleep, sleepers, left } = watchedWorker();
    const pool = new Pool(worker, { name: 'breed', engine, board: plainBoard().board });
    const controller = new AbortController();
    const call = rejection(pool.run({ sleep, wait }, { signal: controller.signal }));
    await until(() => sleepers().length === count);
    controller.abort();
    await call;
    await until(() => left().length === 0);
    await pool.close();
  });

  test('after a timeout inside a native call', async () => {
    const { worker, sleep, left } = watchedWorker();
    const options = { timeout: 1000, stopOnError: false };
    const { errors } = await rejection(
      mapIn('breed', [{ sleep, wait: 'native' }, { sleep }], options, worker),
    );
    expect([errors.map(({ index, kind }) => [index, kind]), left()]).toEqual([[[0, 'timeout']], []]);
  });

  const program = (worker: string, item: object) =>
    script(`import { Pool, processes } from 'threadboard';
      await new Pool(${JSON.stringify(worker)}, { name: 'breed', engine: processes() }).run(${JSON.stringify(item)});`);

  test('after kill -9 of the parent', async () => {
    const { worker, sleep, sleepers, left } = watchedWorker();
    const { child } = start(process.execPath, program(worker, { sleep, wait: 'native' }));
    await until(() => sleepers().length === 3);
    child.kill('SIGKILL');
    await until(() => left().length === 0);
  });

  test('by a program that never closes its pool', async () => {
    const { worker, sleep, left } = watchedWorker();
    expect((await node(program(worker, { sleep }))).code).toBe(0);
    await until(() => left().length === 0);
  });

  test('after Ctrl-Z, fg and Ctrl-C, which reach them all', async () => {
    const { folder, worker, sleep, sleepers, left } = watchedWorker();
    writeFileSync(join(folder, 'item.jsonl'), JSON.stringify({ sleep, wait: 'native' }));
    const { pty, shows } = inPty(['-i'], { command: 'sh' });
    const stopped = () => left().filter(({ line, state }) => line.includes(worker) && state === 'T').length;
    pty.write(
      `"${process.execPath}" "${CLI}" run ${worker} --processes --name breed -i ${folder}/item.jsonl\r`,
    );
    await until(() => sleepers().length === 3);
    pty.write('\x1a');
    await until(() => stopped() === 2);
    await shows(/Stopped|Suspended/);
    pty.write('fg\r');
    await until(() => stopped() === 0);
    pty.write('\x03');
    await shows(/Interrupted/);
    await until(() => left().length === 0);
  });

  test('after Ctrl-C, which lets a task tidy up and is no crash', async () => {
    const { trace, traced } = stage();
    const args = ['run', TASKS, '--processes', '--name', 'act', '--format', 'jsonl'];
    const input = JSON.stringify({ trace, end: 'poll' });
    const { child, ended } = startThreadboard(args, { input, detached: true });
    await until(() => traced().length === 1);
    process.kill(-child.pid, 'SIGINT');
    expect(await ended).toMatchObject({ code: 130, stdout: '' });
    expect(traced()).toEqual(['0', 'poll tidied']);
    expect(() => process.kill(-child.pid, 0)).toThrow('ESRCH');
  });
});

describe('the command line', () => {
  test.runIf(POSIX)('shows above the board what is written straight to a descriptor', async () => {
    const { passes } = inPty([CLI, 'run', WORKER, 'a', '--processes', '--name', 'printRaw']);
    await passes((lines) => {
      expect(lines.slice(0, 3).sort()).toEqual(['by name', 'raw err', 'raw out']);
      expect(lines.slice(3).map((line) => /\w+/.exec(line)?.[0])).toEqual(['a', 'total', '0']);
      expect(lines.at(-1)).toMatch(/1 running/);
    });
  });

  test('keeps such output out of the results, and loses none', async () => {
    const flags = ['--processes', '--name', 'flood', '--format', 'json', '--mode', 'silent'];
    const { stdout, stderr } = await threadboard(['run', WORKER, ...flags, '4000000']);
    expect(parseLines(stdout)).toMatchObject([{ value: 4e6 }]);
    expect(stderr.length).toBe(4e6 + 'first\n'.length);
  });

  test('times processes with bench', async () => {
    const flags = ['--processes', '--name', 'place', '--levels', '1', '--repeats', '1', '--json'];
    expect(JSON.parse((await threadboard(['bench', WORKER, '.', ...flags])).stdout).recommended).toBe(1);
  });
});

test("a task's last reports never show as those of the next", async () => {
  const heard: { index: number; value: number; summary: string }[] = [];
  await mapIn('handOver', range(12), {
    engine: processes({ maxMemory: 1024 * MIB }),
    batchSize: 12,
    board: { mode: 'silent', fps: 200 },
    onProgress: (task: (typeof heard)[0]) => heard.push(task),
  });
  expect(heard).not.toEqual([]);
  expect(heard.filter(({ index, value }) => value !== 0 && value !== index + 1)).toEqual([]);
  expect(heard.filter(({ index, summary }) => summary !== '' && summary !== `item ${index}`)).toEqual([]);
});

test("what a child does between tasks does not count towards the next one's timeout", async () => {
  const options = { timeout: 2000, batchSize: 2, engine: processes({ maxMemory: 2 ** 40 }) };
  expect(await mapIn('slowToWeigh', [2100, 0], options)).toEqual([2100, 0]);
});
