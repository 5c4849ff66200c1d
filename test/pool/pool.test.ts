import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { map, Pool, stream, TaskError } from '../../src/index.js';
import { fixture } from '../support/files.js';
import { plainBoard, poolOf, range, rejection, stage, TASKS } from '../support/pools.js';
import { node, script, until } from '../support/process.js';

describe('run', () => {
  test('gives a result or a TaskError, and the pool carries on', async () => {
    const pool = poolOf('act');
    expect(await rejection(pool.run({ end: 'exit' }))).toBeInstanceOf(TaskError);
    expect(await pool.run({ value: 'next' })).toBe('next');
  });

  test('moves the buffers in `transfer`', async () => {
    const bytes = Uint8Array.of(1, 2, 3);
    expect(await poolOf('echo').run(bytes, { transfer: [bytes.buffer] })).toEqual(Uint8Array.of(1, 2, 3));
    expect(bytes.byteLength).toBe(0);
  });

  test('starts greater priorities first', async () => {
    const { trace, traced } = stage();
    const pool = poolOf('act', { concurrency: 1 });
    pool.pause();
    const runs = [0, 5, -1, 5].map((priority) => pool.run({ trace }, { priority }));
    pool.resume();
    await Promise.all(runs);
    expect(traced()).toEqual([...'1302']);
  });

  test('counts a timeout from when the item starts', async () => {
    const pool = poolOf('act', { concurrency: 1 });
    expect(await Promise.all([pool.run({ ms: 600 }), pool.run({}, { timeout: 400 })])).toEqual([0, 1]);
  });

  test('does not start an item whose signal has already fired', async () => {
    const { trace, traced } = stage();
    expect(await rejection(poolOf('act').run({ trace }, { signal: AbortSignal.abort('why') }))).toBe('why');
    expect(traced()).toEqual([]);
  });
});

test('a pause lets the running item finish, and holds back its batch-mates', async () => {
  const { trace, traced, gate, open } = stage();
  const { board } = plainBoard();
  const pool = poolOf('act', { concurrency: 1, board });
  const mapping = pool.map([{ trace, gate }, { trace }, { trace }], { batchSize: 3 });
  await until(() => traced().length === 1);
  pool.pause();
  open();
  await until(() => board.snapshot().at(-1)?.summary === 'paused');
  expect(traced()).toEqual(['0']);
  pool.resume();
  expect(await mapping).toEqual([0, 1, 2]);
});

test('rateLimit admits no more items than its count within the interval', async () => {
  const controller = new AbortController();
  const { board } = plainBoard();
  const pool = poolOf('echo', { board, rateLimit: { count: 3, interval: 3_600_000 } });
  const mapping = rejection(pool.map(range(10), { signal: controller.signal, batchSize: 10 }));
  await until(() => pool.stats().completed >= 3 && board.snapshot().at(-1)?.summary === '0 running');
  controller.abort();
  await mapping;
  expect(pool.stats().completed).toBe(3);
});

test('rateLimit holds for items that waited together for their threads to load', async () => {
  vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const { folder, trace, gate, traced, open } = stage();
  const { board } = plainBoard();
  const rateLimit = { count: 1, interval: 3_600_000 };
  const options = { concurrency: 2, rateLimit, workerData: { folder, trace, gate }, board };
  const mapping = map(fixture('tidy.js'), [{ trace }, { trace }], options);

  await until(() => traced().length === 1);
  vi.advanceTimersByTime(rateLimit.interval);
  await until(() => traced().length === 2);
  open();
  await until(() => board.snapshot().at(-1)?.value === 1);
  expect(traced()).toHaveLength(3);
  await vi.advanceTimersByTimeAsync(rateLimit.interval);
  expect(await mapping).toEqual([0, 1]);
});

test('maxItemsPerThread replaces a thread, even within a batch', async () => {
  const threads = await poolOf('whoAmI', { concurrency: 1, maxItemsPerThread: 3 }).map(range(8), {
    batchSize: 5,
  });
  expect(threads.map((thread) => threads.indexOf(thread))).toEqual([0, 0, 0, 3, 3, 3, 6, 6]);
});

test('the heap limit fails the item that reached it', async () => {
  const pool = poolOf('act', { resourceLimits: { maxOldGenerationSizeMb: 32 } });
  const items = range(10).map((index) => (index === 3 ? { end: 'heap' } : {}));
  const { errors, results } = await rejection(pool.map(items, { stopOnError: false }));
  expect(errors).toMatchObject([{ index: 3, kind: 'crashed', cause: { code: 'ERR_WORKER_OUT_OF_MEMORY' } }]);
  expect(results.filter((result) => result !== undefined)).toHaveLength(9);
});

test('with batchSize 1, no item runs twice when a thread dies', async () => {
  const { trace, traced } = stage();
  const items = range(10).map((index) => ({ trace, end: index % 3 === 1 ? 'exit' : undefined }));
  await rejection(poolOf('act').map(items, { batchSize: 1, stopOnError: false }));
  expect(traced().sort()).toEqual([...'0123456789']);
});

test('on an abort, tasks that look tidy up, an endless loop is ended, and nothing is written after', async () => {
  const { trace, traced } = stage();
  const { stdout, stderr } = await node(
    script(`
      import { readFileSync } from 'node:fs';
      import { map } from 'threadboard';
      const trace = ${JSON.stringify(trace)};
      const controller = new AbortController();
      const watch = setInterval(() => readFileSync(trace, { flag: 'a+' }).length === 6 && controller.abort(), 5);
      const items = ['poll', 'listen', 'spin', 'poll'].map((end) => ({ trace, end }));
      await map(${JSON.stringify(TASKS)}, items, { name: 'act', concurrency: 3, signal: controller.signal })
        .catch((error) => console.error(error.name));
      clearInterval(watch);`),
  );
  expect(traced().sort()).toEqual(['0', '1', '2', 'listen tidied', 'poll tidied']);
  expect(stdout + stderr).toMatch(/^total {2}cancelled {2}0% {2}0\/4 .*\nAbortError\n$/);
});

test('stats count items, failures, retries and the slowest', async () => {
  const pool = poolOf('act');
  const items = [{}, { ms: 300 }, { end: 'throw' }, { end: 'throw', failures: 1 }];
  await rejection(pool.map(items, { retries: 1, stopOnError: false, label: (_, index) => `item ${index}` }));
  const { threads, slowest, wallMs, running, queued, ...counts } = pool.stats();
  expect([running, queued]).toEqual([0, 0]);
  expect(counts).toEqual({ completed: 3, failed: 1, retried: 2, counters: {} });
  expect(threads[0].items + threads[1].items).toBe(6);
  expect(slowest[0]).toMatchObject({ index: 1, label: 'item 1' });
  expect(wallMs).toBeGreaterThanOrEqual(slowest[0].ms);
});

test('close waits for what was submitted, refuses more, and leaves a given board running', async () => {
  const { board } = plainBoard();
  const pool = poolOf('default', { board });
  const mapping = pool.map(range(100));
  await pool.close();
  expect(pool.stats().completed).toBe(100);
  await mapping;
  await expect(pool.run(1)).rejects.toThrow('The pool is closed');
  board.job({ prefix: 'still works' });
  expect(board.snapshot().at(-1)?.prefix).toBe('still works');
});

test('an idle pool and board do not keep the process alive', async () => {
  const program = `import { Pool } from 'threadboard'; console.log(await new Pool(${JSON.stringify(TASKS)}).run(2));`;
  expect(await node(script(program))).toMatchObject({ code: 0, stdout: '4\n' });
});

test('a bad option names itself, its rule and its value', async () => {
  expect(() => new Pool(TASKS, { concurrency: 0 })).toThrow(
    'Expected `concurrency` to be an integer of at least 1, got 0',
  );
  expect(() => stream(TASKS, [], { batchSize: -1 })).toThrow(
    "Expected `batchSize` to be an integer of at least 1 or 'auto', got -1",
  );
  await expect(map(TASKS, 'abc')).rejects.toThrow(
    "Expected `items` to be an iterable or async iterable, such as an array, got 'abc'",
  );
  await expect(poolOf('echo').run(1, { transfer: [new ArrayBuffer(1)], retries: 1 })).rejects.toThrow(
    'Expected `retries` to be 0',
  );
});

test('a misspelt option is refused, but one object may serve a pool and its batches', async () => {
  expect(() => new Pool(TASKS, { concurency: 2 })).toThrow(
    'Unknown option `concurency`; there are concurrency, ',
  );
  expect(() => new Pool(TASKS, { board: { mod: 'silent' } })).toThrow('Unknown option `mod`');
  expect(() => plainBoard().board.job({ total: 5 })).toThrow('Unknown option `total`');
  const options = { concurrency: 1, retries: 1, nothing: undefined };
  expect(await poolOf('echo', options).map([1], options)).toEqual([1]);
});
