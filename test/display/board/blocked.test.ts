import { expect, test, vi } from 'vitest';
import { type Board, Lines, statusLogger } from '../../../src/index.js';
import { emulatedBoard } from '../../support/terminal.js';

/** A board whose frame timer never fires, as during a synchronous loop. */
function blockedBoard() {
  const emulated = emulatedBoard({ format: '{value}' });
  vi.clearAllTimers();
  return emulated;
}

const linesOn = (board: Board) => new Lines<number>({ board, lookup: ['id'], showIndex: false });

test.each<[string, (board: Board) => (step: number) => unknown]>([
  [
    'job.value',
    (board, job = board.job()) =>
      (step) =>
        Reflect.set(job, 'value', step),
  ],
  [
    'job.tick',
    (board, job = board.job()) =>
      () =>
        job.tick(),
  ],
  [
    'job.update',
    (board, job = board.job()) =>
      (value) =>
        job.update({ value }),
  ],
  ['board.status', (board) => (step) => board.status(`${step}`)],
  [
    'lines[0]',
    (board, lines = linesOn(board)) =>
      (step) =>
        Reflect.set(lines, 0, step),
  ],
  [
    'lines.splice',
    (board, lines = linesOn(board)) =>
      (step) =>
        lines.splice(0, 1, step),
  ],
  [
    'lines.write',
    (board, lines = linesOn(board)) =>
      (step) =>
        lines.write(`id->${step}`),
  ],
  [
    'lines.set',
    (board, lines = linesOn(board)) =>
      (step) =>
        lines.set('id', step),
  ],
  [
    'a status',
    (board, log = statusLogger(console, { board, formatter: ({ args }) => `${args}` })) =>
      (step) =>
        log.status('name', step),
  ],
])('%s shows during a synchronous loop', async (_name, reporter) => {
  const { board, clock, screen } = blockedBoard();
  const report = reporter(board);
  for (const step of [1, 2, 3]) {
    clock.advance(200);
    report(step);
    expect(await screen.lines()).toEqual([`${step}`]);
  }
});

test('a quick loop draws no more often than the timer would', () => {
  const { board, clock, writes } = blockedBoard();
  const job = board.job();
  writes.length = 0;
  for (let ms = 0; ms < 1000; ms++) {
    clock.advance(1);
    job.tick();
  }
  expect(writes).toHaveLength(10);
});

test('while the timer fires, no report draws', () => {
  const { board, clock, writes } = emulatedBoard();
  const job = board.job();
  clock.advance(1099);
  writes.length = 0;
  job.tick();
  expect(writes).toEqual([]);
});

test('what is made just before a synchronous step shows during that step', async () => {
  const { board, screen } = emulatedBoard({ format: '{prefix}' });
  const job = board.job({ prefix: 'first' });
  board.job({ prefix: 'second' });
  new Lines({ board, data: ['line'], showIndex: false });
  statusLogger(console, { board, formatter: ({ args }) => `${args}` }).status('name', 'status');
  board.status('block');
  job.prefix = 'renamed';
  expect(await screen.lines()).toEqual(['renamed', 'second', 'line', 'status', 'block']);
});

test('a loop that makes jobs or changes their text draws few frames', () => {
  const { board, writes } = emulatedBoard({ format: '{prefix}' });
  for (let at = 0; at < 1000; at++) board.status(`${at}`);
  expect(writes).toHaveLength(16);
  for (let at = 0; at < 1000; at++) board.job({ prefix: `${at}` });
  expect(writes).toHaveLength(32);
});

test('a layout may rely on fields that are set just after the job is made', async () => {
  const { board, clock, screen } = emulatedBoard();
  const job = board.job({ layout: ({ payload = {} }) => (payload.file as string).toUpperCase() });
  job.payload = { file: 'a.png' };
  clock.advance(100);
  expect(await screen.lines()).toEqual(['A.PNG']);
});
