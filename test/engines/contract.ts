import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { BatchError, type BatchOptions, Lines, type PoolOptions, TaskError } from '../../src/index.js';
import { plainBoard, range, rejection, stage } from '../support/pools.js';
import { until } from '../support/process.js';
import { readTrace } from '../support/trace.js';

/** Runs one export of the `tasks` fixture over the items, two at a time. */
export type MapTasks = (
  name: string,
  items: Iterable<unknown>,
  options: PoolOptions & BatchOptions,
) => Promise<unknown[]>;

/** What holds on every engine. Those that are `isolated` run each task on a thread that can be ended. */
export function testEngine(mapTasks: MapTasks, { isolated }: { isolated: boolean }) {
  const map = (name: string, items: Iterable<unknown>, options: PoolOptions & BatchOptions = {}) =>
    mapTasks(name, items, { board: plainBoard().board, ...options });

  test.each(['auto', 1, 7] as const)('results come in input order with batchSize %s', async (batchSize) => {
    expect(await map('default', range(500), { batchSize })).toEqual(range(500).map((item) => item * 2));
  });

  test('counters sum the attempts that succeed', async () => {
    const { stream, text } = plainBoard();
    const items = range(200).map((n) => ({
      counts: [['items'], ['sum', n]],
      failures: Number(n % 50 === 0),
    }));
    await map('tally', items, { retries: 1, board: { stream, mode: 'json' } });
    const last = JSON.parse(text().trimEnd().split('\n').at(-1));
    expect(last.counters).toEqual({ items: 200, sum: 19_900 });
  });

  test('onProgress hears of each running task', async () => {
    const { gate, open } = stage();
    const heard = new Map<number, object>();
    const board = { mode: 'silent', fps: 100 } as const;
    const items = [1, 3].map((value) => ({ fields: { value, target: 4, summary: 'going' }, gate }));
    const results = map('linger', items, { board, onProgress: (task) => heard.set(task.index, task) });
    const state = (value: number) => ({ value, fraction: value / 4, summary: 'going', attempt: 1 });
    await expect
      .poll(() => [heard.get(0), heard.get(1)], { timeout: 30_000 })
      .toMatchObject([state(1), state(3)]);
    open();
    await results;
  });

  test('a long summary shows when it is all that a task reports, after tasks that reported nothing', async () => {
    const [first, second] = [stage(), stage()];
    const summary = 'long '.repeat(400);
    const heard = new Map<number, string>();
    const board = { mode: 'silent', fps: 100 } as const;
    const quiet = { fields: {}, gate: first.gate };
    const items = [quiet, quiet, { fields: { summary }, gate: second.gate }];
    const results = map('linger', items, {
      board,
      onProgress: (task) => heard.set(task.index, task.summary),
    });
    // A child process samples by a clock of its own, and must first see the quiet tasks.
    await delay(1000);
    first.open();
    await expect.poll(() => heard.get(2), { timeout: 30_000 }).toBe(summary);
    second.open();
    await results;
  });

  test('the report and the trace account for every task', async () => {
    const { board, text } = plainBoard();
    const trace = join(stage().folder, 'trace.json');
    await map('act', [{ ms: 20 }, ...range(99).map(() => ({}))], { board, stats: true, trace });
    expect(readTrace(trace)).toMatchObject({ count: 100, tasks: expect.arrayContaining(['#0 1 ok']) });
    expect(text()).toMatch(/100 completed.*% working.*% of the lanes' time/s);
  });

  test('no items give no results', async () => {
    expect(await map('default', [])).toEqual([]);
  });

  test("a task's children have rows below it, count for nothing once complete, and log in its name", async () => {
    const { gate, open } = stage();
    const { board, lines } = plainBoard();
    board.configure({ mode: 'json' });
    const mapping = map('withChildren', [{ name: 'app', gate }], { board });
    const rows = () => board.snapshot().map(({ prefix, value, fraction }) => [prefix, value, fraction]);
    await until(() => rows()[1]?.[1] === 3 && rows().length === 3);
    expect(rows()).toEqual([
      // A remote task's row starts with its host.
      [expect.stringMatching(/^(\S+ )?app$/), 1, 0.5],
      ['build', 3, 0.75],
      ['total', 0, 0.5],
    ]);
    const [parent, child] = board.snapshot();
    await until(() => lines().some((line) => line.includes(`"id":${child.id},"parent":${parent.id}`)));
    open();
    await mapping;
    const events = lines().map((line) => JSON.parse(line));
    expect(events.filter(({ event }) => event === 'log')).toMatchObject([{ text: 'built', index: 0 }]);
  });

  test('values keep their types', async () => {
    const cycle: unknown[] = [];
    cycle.push(cycle);
    const values = [
      undefined,
      null,
      -0,
      Number.NaN,
      10n ** 30n,
      new Date(5),
      /a/g,
      new Map([[1, new Set([2])]]),
      Float32Array.of(1.5),
      cycle,
      '\ud800',
    ];
    expect(await map('echo', values)).toStrictEqual(values);
  });

  test('an error arrives with its name, fields, cause and stack', async () => {
    const items = [{}, { end: 'throw' }, { end: 'throwString' }, {}];
    const error = await rejection(
      map('act', items, { stopOnError: false, batchSize: 4, label: (_, at) => `item ${at}` }),
    );
    expect(error).toBeInstanceOf(BatchError);
    expect(error.message).toBe('Item 1 ("item 1") failed: over quota (and 1 other failure)');
    expect(error.results).toStrictEqual([0, undefined, undefined, 3]);
    expect(error.errors[0]).toBeInstanceOf(TaskError);
    expect(error.errors).toMatchObject([
      { index: 1, item: items[1], attempts: 1, kind: 'threw' },
      { index: 2, cause: 'just a string' },
    ]);
    const cause = error.errors[0].cause as Error;
    expect(cause).toMatchObject({
      name: 'QuotaError',
      message: 'over quota',
      code: 'E_QUOTA',
      used: new Map([['disk', 7n]]),
    });
    expect(cause.cause).toEqual(new RangeError('too big'));
    expect(cause.stack).toMatch(/fixtures\/tasks\.js:\d+/);
  });

  test('retries count for each item', async () => {
    const { trace, traced } = stage();
    const items = [{ trace }, { trace, end: 'throw', failures: 2 }, { trace, end: 'throw' }];
    const delays: number[] = [];
    const retryDelay = (attempt: number) => delays.push(attempt);
    const { errors, results } = await rejection(
      map('act', items, { retries: 2, retryDelay, batchSize: 3, stopOnError: false }),
    );
    expect(results).toEqual([0, 1, undefined]);
    expect(errors.map(({ message }) => message)).toEqual(['Item 2 failed after 3 attempts: over quota']);
    expect(traced().sort()).toEqual([...'0111222']);
    expect(delays.sort()).toEqual([1, 1, 2, 2]);
  });

  test('a timeout fails its own item, and fires its signal', async () => {
    const { trace, traced } = stage();
    const { errors, results } = await rejection(
      map('act', [{}, { trace, end: 'listen' }, {}], { timeout: 300, batchSize: 3, stopOnError: false }),
    );
    expect(errors).toMatchObject([{ kind: 'timeout', message: 'Item 1 failed: timed out after 300 ms' }]);
    expect(results).toEqual([0, undefined, 2]);
    expect(traced()).toEqual(['1', 'listen tidied']);
  });

  test('an abort lets running tasks tidy up, and starts no others', async () => {
    const { trace, traced } = stage();
    const controller = new AbortController();
    const mapping = map(
      'act',
      range(9).map(() => ({ trace, end: 'listen' })),
      { signal: controller.signal },
    );
    await until(() => traced().length === 2);
    controller.abort('enough');
    expect(await rejection(mapping)).toBe('enough');
    expect(traced().sort()).toEqual(['0', '1', 'listen tidied', 'listen tidied']);
  });

  test('the first failure cancels the rest', async () => {
    const { errors, results } = await rejection(
      map('act', [{ end: 'listen' }, { end: 'throw' }, { end: 'listen' }]),
    );
    expect(errors).toMatchObject([{ index: 1 }]);
    expect(results).toEqual([undefined, undefined, undefined]);
  });

  test('all logs arrive, in order, before the results', async () => {
    const { board, lines } = plainBoard();
    await map('logMany', [20_000], { board, keep: 'failed' });
    expect(lines().filter((line) => line.startsWith('line'))).toEqual(
      range(20_000).map((line) => `line ${line}`),
    );
  });

  test("a running task's report shows on the board", async () => {
    const { board } = plainBoard();
    const controller = new AbortController();
    const fields = { prefix: 'mine', summary: 'half way', value: 5, target: 10 };
    const mapping = rejection(map('act', [{ fields, end: 'listen' }], { board, signal: controller.signal }));
    await until(() => board.snapshot()[0]?.value === 5);
    expect(board.snapshot()).toMatchObject([
      { ...fields, prefix: expect.stringMatching(/mine$/) },
      { prefix: 'total', summary: '1 running', value: 0, target: 1 },
    ]);
    controller.abort();
    await mapping;
  });

  test('each id of a Lines ends on its last message, and one that has no row is logged', async () => {
    const { board, lines: printed } = plainBoard();
    const lines = new Lines({ board, lookup: ['a', 'b', 'c', 'd'] });
    const rounds = 20_000;
    await map(
      'writeMany',
      [
        { ids: ['a', 'b'], rounds },
        { ids: ['b', 'c'], rounds },
        { ids: ['zz'], rounds: 1 },
      ],
      { board, lines },
    );
    expect([...lines]).toEqual(['round 20000', 'round 20000', 'round 20000', '']);
    expect(printed()).toContain('zz->round 1');

    const long = '🙂'.repeat(2000);
    await map('act', [{ write: ['a->short', `a->${long}`, `b->${long}`, 'b->short'] }], { board, lines });
    expect(lines.slice(0, 2)).toEqual([long, 'short']);
  });

  test('a journal spares the items that succeeded', async () => {
    const { folder, trace, traced } = stage();
    const journal = join(folder, 'journal');
    const items = [
      { trace, value: 1n },
      { trace, end: 'throw', failures: 1 },
      { trace, value: new Set('a') },
    ];
    await rejection(map('act', items, { journal, stopOnError: false }));
    expect(await map('act', items, { journal, retries: 1 })).toEqual([1n, 1, new Set('a')]);
    expect(traced().sort()).toEqual([...'01112']);
  });

  if (!isolated) return;

  test.each([
    ['exit', 'it exited with code 0'],
    ['timer', 'from a timer'],
  ])('a thread that dies by %s fails that item alone', async (end, cause) => {
    const items = range(10).map((index) => (index === 3 ? { end } : {}));
    const { errors, results } = await rejection(map('act', items, { batchSize: 5, stopOnError: false }));
    expect(errors).toMatchObject([
      { index: 3, kind: 'crashed', message: `Item 3 failed: its thread died: ${cause}` },
    ]);
    expect(results).toEqual([0, 1, 2, undefined, 4, 5, 6, 7, 8, 9]);
  });

  test('an endless loop times out, and the rest carry on', async () => {
    const { errors, results } = await rejection(
      map('act', [{}, { end: 'spin' }, {}, {}], { timeout: 300, batchSize: 4, stopOnError: false }),
    );
    expect(errors).toMatchObject([{ index: 1, kind: 'timeout' }]);
    expect(results).toEqual([0, undefined, 2, 3]);
  });

  test('the log says where a slow task is', async () => {
    const { gate, open } = stage();
    const { board, text } = plainBoard();
    const results = map('act', [{}, { gate }], { board, batchSize: 1 });
    // The workers have clocks of their own, so this takes 10 s, in which they sleep.
    await expect
      .poll(text, { timeout: 90_000, interval: 500 })
      .toMatch(/slow +#1 has run for .*, in \w+ \(tasks\.js:\d+\)/);
    open();
    await results;
  });

  test("a timeout has the stack of the task's code", async () => {
    const stackOf = async () =>
      ((await rejection(map('speakThenSpin', [0], { timeout: 300 }))).errors[0].cause as Error).stack;
    // On a busy machine, a worker may be ended before it has answered.
    await expect.poll(stackOf, { timeout: 60_000 }).toMatch(/at block .*\n +at speakThenSpin .*tasks\.js/);
  });

  test('a listener hears an abort that came while its task was computing', async () => {
    const { trace, traced, gate, open } = stage();
    const controller = new AbortController();
    const mapping = map('act', [{ trace, gate, end: 'listen' }], { signal: controller.signal });
    await until(() => traced().length === 1);
    controller.abort();
    open();
    await rejection(mapping);
    expect(traced()).toEqual(['0', 'listen tidied']);
  });

  test.each(['aborted', 'reason', 'throwIfAborted'])(
    'a synchronous loop that holds the signal sees an abort by its %s',
    async (ask) => {
      const { trace, traced } = stage();
      const controller = new AbortController();
      const mapping = map('holdSignal', [{ trace, ask }], { signal: controller.signal });
      await until(() => traced().length === 1);
      controller.abort();
      await rejection(mapping);
      expect(traced()).toEqual(['started', 'AbortError']);
    },
  );

  test('only the items that cannot be cloned fail, each by name', async () => {
    const items = [{}, { value: () => {} }, {}, { end: 'uncloneable' }, {}];
    const { errors, results } = await rejection(
      map('act', items, { batchSize: 5, retries: 1, stopOnError: false }),
    );
    expect(errors).toMatchObject([1, 3].map((index) => ({ index, kind: 'uncloneable', attempts: 1 })));
    expect(results).toEqual([0, undefined, 2, undefined, 4]);
  });

  test('items that wait behind an unexpectedly slow one go to the idle thread', async () => {
    const { trace, traced, gate, open } = stage();
    const mapping = map('act', [
      ...range(5000).map(() => ({})),
      { gate },
      ...range(8).map(() => ({ trace })),
    ]);
    await until(() => traced().length === 8);
    open();
    expect(await mapping).toEqual(range(5009));
  });
}
