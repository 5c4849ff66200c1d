import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import type { LocalJob } from '../../src/display/job/local-job.js';
import { type Board, Lines, mapAsync, streamAsync, type TaskJob } from '../../src/index.js';
import { tempFolder } from '../support/files.js';
import { poolOf, range, rejection, stage, toArray } from '../support/pools.js';
import { until } from '../support/process.js';
import { puppets, turn } from '../support/puppets.js';
import { emulatedBoard, pipedBoard } from '../support/terminal.js';

describe('the total', () => {
  test('counts running tasks in its bar and ETA, and only settled ones in its value', async () => {
    const { board, clock } = emulatedBoard();
    const { tasks, work, started } = puppets();
    const total = () => board.snapshot().at(-1);
    const mapping = mapAsync(work, range(2), { board, concurrency: 2, keep: 'failed' });
    await started(2);
    for (let value = 1; value <= 95; value++) {
      for (const { job } of tasks) job.update({ value, target: 100 });
      clock.advance(100);
    }
    expect(total()).toMatchObject({ value: 0, target: 2, fraction: 0.95, etaMs: expect.closeTo(500) });

    await tasks[0].finish();
    expect(total()).toMatchObject({ value: 1, fraction: 0.975 });
    tasks[1].job.completeProgress();
    expect(total()?.fraction).toBeLessThan(1);
    await tasks[1].finish();
    await mapping;
    expect(total()).toMatchObject({ value: 2, fraction: 1, complete: true });
  });

  test('takes back the part of an attempt that failed', async () => {
    const { board } = emulatedBoard();
    const { tasks, work, started } = puppets();
    const mapping = mapAsync(work, range(1), { board, retries: 1 });
    await started(1);
    tasks[0].job.update({ value: 1, target: 2 });
    expect(board.snapshot().at(-1)?.fraction).toBe(0.5);
    await tasks[0].fail();
    await started(2);
    expect(board.snapshot().at(-1)?.fraction).toBe(0);
    await tasks[1].finish();
    await mapping;
  });

  test('weighs items, those from a journal too, which say nothing of the speed', async () => {
    const { board, clock } = emulatedBoard();
    const { tasks, work, started } = puppets();
    const options = { board, concurrency: 1, journal: join(tempFolder(), 'journal'), weight: Number };
    const first = mapAsync(work, [50], options);
    await started(1);
    await tasks[0].finish();
    await first;

    const mapping = mapAsync(work, [50, 10, 40], options);
    await started(2);
    await tasks[1].finish();
    await started(3);
    tasks[2].job.update({ value: 1, target: 4 });
    clock.advance(100);
    expect(board.snapshot().at(-1)).toMatchObject({
      value: 2,
      target: 3,
      fraction: 0.7,
      etaMs: expect.closeTo(150),
    });
    await tasks[2].finish();
    await mapping;
  });

  test.each([
    [
      range(2).values(),
      Number,
      'Expected `items` to be an array, as `weight` needs all of them at the start',
    ],
    [[1, -1], Number, 'Expected `weight(items[1])` to be a number from 0 to'],
    [[1], () => undefined as never, 'got undefined'],
  ])('refuses bad weights before any work: %#', async (items, weight, message) => {
    const work = vi.fn();
    await expect(mapAsync(work, items, { board: emulatedBoard().board, weight })).rejects.toThrow(message);
    expect(work).not.toHaveBeenCalled();
  });
});

test.each(['one board', 'two boards'])('two streams on %s read as two named stages', async (boards) => {
  const format = '{prefix} {value}/{total}';
  const { clock, screen, stream, ...shared } = emulatedBoard({ format });
  const board = boards === 'one board' ? shared.board : { stream, format };
  const [decode, encode] = [puppets(), puppets()];
  const options = { board, concurrency: 1, keep: 'failed' } as const;
  const decoded = streamAsync(decode.work, ['a.png', 'b.png'], { ...options, title: 'decode' });
  const encoded = streamAsync(encode.work, decoded, {
    ...options,
    title: 'encode',
    total: 2,
    label: ({ item }) => item,
  });
  const ending = toArray(encoded);
  await decode.started(1);
  await decode.tasks[0].finish();
  await encode.started(1);
  clock.advance(100);
  expect(await screen.lines()).toEqual(['b.png 0/?', 'decode 1/2', 'a.png 0/?', 'encode 0/2']);
  await Promise.all([decode.tasks[1].finish(), encode.tasks[0].finish()]);
  await encode.started(2);
  await encode.tasks[1].finish();
  await ending;
  shared.board.stop();
  expect(await screen.lines()).toEqual(['decode 2/2', 'encode 2/2']);
});

test.each(['one board', 'three boards'])(
  'stages that a generator starts lazily on %s are in the order of the data',
  async (boards) => {
    const { clock, screen, stream, ...shared } = emulatedBoard({ format: '{prefix}' });
    const board = boards === 'one board' ? shared.board : { stream, format: '{prefix}' };
    const { tasks, work, started } = puppets();
    async function* lazily(
      title: string,
      items: Iterable<string> | AsyncIterable<string>,
      run?: typeof work,
    ) {
      await turn();
      for await (const { item } of streamAsync(run ?? turn, items, { board, title })) yield item;
    }
    const ending = toArray(lazily('third', lazily('second', lazily('first', ['a.png'], work))));
    await started(1);
    clock.advance(100);
    expect(await screen.lines()).toEqual(['a.png', 'first', 'second', 'third']);
    await tasks[0].finish();
    await ending;
  },
);

test('a break ends the total as a normal stop, and a signal as a warning', async () => {
  const { board, lines } = pipedBoard({ layout: ({ summary, status }) => `${summary}: ${status}` });
  const endless = function* () {
    for (;;) yield 0;
  };
  for await (const _ of streamAsync(String, endless(), { board })) break;
  await rejection(mapAsync(String, [0], { board, signal: AbortSignal.abort() }));
  expect(lines()).toEqual(['stopped early: normal', 'cancelled: warning']);
});

test('a total with only an estimate of its size has a bar', async () => {
  const { board, clock, screen } = emulatedBoard();
  const job = board.job({ prefix: 'total', value: 250 }) as LocalJob;
  job.follow({ fraction: 0.25, rate: undefined, etaMs: 3000 });
  clock.advance(100);
  expect(await screen.lines()).toEqual([
    '⠙ total  ━━━━━━━╸──────────────────────  25%  250           3s left',
  ]);
});

describe('calls of run', () => {
  async function callsOn(board: Board, look: () => unknown) {
    const { gate, open } = stage();
    const pool = poolOf('act', { board, concurrency: 1, keep: 'failed' });
    await Promise.allSettled([pool.run({}), pool.run({}), pool.run({ end: 'throw' })]);
    const calls = Promise.all(range(4).map(() => pool.run({ gate })));
    await until(() => pool.stats().running === 1);
    await Promise.resolve().then(look).finally(open);
    await calls;
    board.stop();
  }

  test('are counted on a live board while any is unfinished', async () => {
    const { board, clock, screen } = emulatedBoard({ format: '{prefix}|{summary}' });
    await callsOn(board, async () => {
      clock.advance(100);
      expect((await screen.lines()).at(-1)).toBe('calls|2 done, 1 failed, 1 running, 3 waiting');
    });
    expect(await screen.lines()).toEqual(['#2|over quota: too big']);
  });

  test.each(['plain', 'json'] as const)('have no count in %s mode', async (mode) => {
    const { board, clock, text } = pipedBoard({ mode });
    await callsOn(board, () => clock.advance(6000));
    expect(text()).toContain('#2');
    expect(text()).not.toContain('calls');
  });
});

test("a stream's total stands below all that its reader prints, and above what comes next", async () => {
  const { board, screen } = emulatedBoard({ format: '{prefix}' });
  for await (const { item } of streamAsync(String, ['a', 'b'], { board })) {
    await turn();
    board.log(item);
  }
  board.log('next');
  expect(await screen.lines()).toEqual(['a', 'b', 'total', 'next']);
});

test('a row names an object, and an error does not', async () => {
  const { board, lines } = pipedBoard({ format: '{prefix}' });
  const unreadable = {
    get name() {
      throw new Error('no');
    },
  };
  const items = [
    { id: 7, name: 'named' },
    { name: '', path: 'a/b' },
    { file: 'c.png' },
    { url: new URL('file:///d') },
    new URL('file:///e'),
    { name: {}, id: 0 },
    { other: 1 },
    unreadable,
    null,
  ];
  const fail = () => Promise.reject(new Error('no'));
  const { errors } = await rejection(mapAsync(fail, items, { board, concurrency: 1, stopOnError: false }));
  expect(lines().slice(0, -3)).toEqual([
    'named',
    'a/b',
    'c.png',
    'file:///d',
    'file:///e',
    '0',
    '#6',
    '#7',
    '#8',
    'total',
  ]);
  expect(errors[0].message).toBe('Item 0 failed: no');
});

test.each<[string, (job: TaskJob, step: number) => unknown, string[]]>([
  ['tick', (job) => job.tick(), ['a||2']],
  ['value', (job, value) => job.update({ value }), ['a||2']],
  ['text', (job, step) => job.write(`step ${step}`), ['a|step 2|0']],
  ['child', (job, step) => step === 2 && job.child({ prefix: 'child' }).tick(), ['a||0', '  child||1']],
])("a synchronous loop inside mapAsync shows a job's %s", async (_name, report, rows) => {
  const { board, clock, screen } = emulatedBoard({ format: '{prefix}|{summary}|{value}' });
  vi.clearAllTimers();
  const loop = (_item: string, job: TaskJob) => {
    for (const step of [1, 2]) {
      clock.advance(500);
      report(job, step);
    }
    return screen.lines();
  };
  expect(await mapAsync(loop, ['a'], { board })).toEqual([[...rows, 'total|1 running|0']]);
});

test('a synchronous loop inside mapAsync shows its writes to lines', async () => {
  const { board, clock, screen } = emulatedBoard({ format: '{prefix}' });
  vi.clearAllTimers();
  const lines = new Lines({ board, lookup: ['a'] });
  const loop = (id: string, job: TaskJob) => {
    clock.advance(200);
    job.write(`${id}->working`);
    return screen.lines();
  };
  expect(await mapAsync(loop, ['a'], { lines })).toEqual([['0: working', 'total']]);
});
