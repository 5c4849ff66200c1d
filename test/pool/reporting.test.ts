import { Writable } from 'node:stream';
import { expect, test } from 'vitest';
import { Board, Lines, map, mapAsync, type TaskJob } from '../../src/index.js';
import { plainBoard, poolOf, range, rejection, stage, TASKS } from '../support/pools.js';
import { until } from '../support/process.js';
import { emulatedBoard, pipe } from '../support/terminal.js';

const format = '{prefix}|{summary}|{value}/{total}';

test('a flood of reports ends on exact counts, though the main thread never looks', async () => {
  const output = pipe();
  const board = { stream: output.stream, fps: 0.01, format };
  await map(
    TASKS,
    range(4).map(() => 5_000_000),
    { name: 'tickMany', concurrency: 4, keep: 'all', board },
  );
  expect(output.lines().sort()).toEqual([
    ...range(4).map((job) => `job ${job}|step 5000000|5000000/5000000`),
    'total|done|4/4',
  ]);
});

test('a worker that outruns its stream waits, and all its lines arrive', async () => {
  let [lines, fullest] = [0, 0];
  const stream: Writable = new Writable({
    writev(chunks, done) {
      lines += chunks.filter(({ chunk }) => chunk.includes('line ')).length;
      fullest = Math.max(fullest, stream.writableLength);
      setImmediate(done);
    },
  });
  await map(TASKS, [100_000], { name: 'logMany', board: { stream, mode: 'silent' } });
  await new Promise((resolve) => stream.end(resolve));
  expect(lines).toBe(100_000);
  expect(fullest).toBeLessThan(256 * 1024);
});

test.each([
  ['short', '日本🙂'],
  ['longer than a slot', '日本🙂'.repeat(5000)],
])('the last text of a busy worker shows whole when it is %s', async (_length, text) => {
  const { gate, open } = stage();
  const { board } = plainBoard();
  const running = poolOf('act', { board }).run({ write: ['first->old', `id->${text}`], gate });
  await until(() => board.snapshot()[0]?.summary === text);
  expect(board.snapshot()).toMatchObject([{ prefix: 'id', summary: text }]);
  open();
  await running;
});

test("one item's report is not taken for the next one's", async () => {
  const { gate, open, trace, traced } = stage();
  const { board } = plainBoard();
  const items = [{ fields: { prefix: 'p', summary: 's', value: 1, target: 2 } }, { trace, gate }];
  const mapping = poolOf('act', { board, keep: 'failed' }).map(items, { batchSize: 2 });
  await until(() => traced().length === 1);
  expect(board.snapshot()[0]).toMatchObject({ prefix: '#1', summary: '', value: 0, target: undefined });
  open();
  await mapping;
});

test.each([
  ['auto', ['#1', '#2', '#3']],
  ['all', ['#0', '#1', '#2', '#3']],
  ['failed', ['#3']],
] as const)('keep: %s leaves %j', async (keep, kept) => {
  const output = pipe();
  const items = [{}, { ms: 600 }, { fields: { status: 'warning' } }, { end: 'throw' }];
  const board = { stream: output.stream, format: '{prefix}' };
  await rejection(map(TASKS, items, { name: 'act', concurrency: 1, stopOnError: false, keep, board }));
  expect(output.lines().slice(0, -3)).toEqual([...kept, 'total']);
});

test('a failed task leaves a red row with its reason, and the total counts failures and retries', async () => {
  const { board, screen } = emulatedBoard();
  const work = (item: string) => (item === 'bad.png' ? Promise.reject(new Error('not an image')) : item);
  await rejection(mapAsync(work, ['a.png', 'bad.png'], { board, retries: 2, stopOnError: false }));
  board.stop();
  expect(await screen.lines()).toEqual([
    expect.stringMatching(/^✗ bad.png {2}not an image \(reporting.test.ts:\d+\) +0.0s$/),
    '✗ total  1 failed, 2 retried  100%  2/2  0.0s',
    '  1 succeeded',
    expect.stringMatching(/^ {2}1× not an image \(reporting.test.ts:\d+\)$/),
    '     bad.png',
  ]);
  expect((await screen.cellsFrom(-5)).filter((cell) => cell.includes('faint'))).toEqual([]);
});

test.each([0, 100])('%i tasks that end within one frame show in the last one', async (count) => {
  const { board, screen } = emulatedBoard({ format: `${format} {percentage}%` });
  await mapAsync(Number, range(count), { board });
  board.stop();
  expect(await screen.lines()).toEqual([`total|done|${count}/${count} 100%`]);
});

test.each([
  [4, ['0||0/?', '+9 more', 'total|10 running|0/10']],
  [2, ['total|10 running|0/10']],
])('on %i rows the total is the last to be hidden', async (rows, expected) => {
  const { board, clock, screen } = emulatedBoard({ rows, format });
  const releases: (() => void)[] = [];
  const mapping = mapAsync(() => new Promise<void>((resolve) => releases.push(resolve)), range(10), {
    board,
    concurrency: 10,
  });
  while (releases.length < 10) await new Promise(setImmediate);
  clock.advance(100);
  expect(await screen.lines()).toEqual(expected);
  for (const release of releases) release();
  await mapping;
});

test('with lines, their rows show instead of the threads', async () => {
  const { board, clock, screen } = emulatedBoard({ format });
  const lines = new Lines({ board, lookup: ['a', 'b'] });
  const work = (id: string, job: TaskJob) => {
    job.write(`${id}->working`);
    clock.advance(100);
    return screen.lines();
  };
  expect(await mapAsync(work, ['b'], { lines })).toEqual([['0:', '1: working', 'total|1 running|0/1']]);
});

test('`total` gives lazy input a target', async () => {
  using board = new Board({ mode: 'silent' });
  const targets = await mapAsync(() => board.snapshot().at(-1)?.target, range(500).values(), {
    board,
    total: 500,
  });
  expect(targets[0]).toBe(500);
});

test('a thread that logs without end leaves the event loop its turns', async () => {
  let [lines, most, turn] = [0, 0, setImmediate(() => {})];
  const stream = new Writable({
    write(_chunk, _encoding, done) {
      // It is slower than the thread, so a message is always waiting.
      for (const end = performance.now() + 0.02; performance.now() < end; );
      most = Math.max(most, ++lines);
      done();
    },
  });
  const count = () => {
    lines = 0;
    turn = setImmediate(count);
  };
  count();
  await map(TASKS, [50_000], { name: 'logMany', board: { stream, mode: 'silent' } });
  clearImmediate(turn);
  expect(most).toBeLessThan(15_000);
});
