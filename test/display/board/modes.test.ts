import { expect, test, vi } from 'vitest';
import { Lines } from '../../../src/index.js';
import { emulatedBoard, pipedBoard } from '../../support/terminal.js';

test('a pipe gets a line as each job finishes and a heartbeat, however many updates there are', () => {
  const { board, clock, text } = pipedBoard();
  const job = board.job({ prefix: 'long', target: 100_000 });
  board.job({ prefix: 'short\r\x1b[2J', summary: '\x1b[31mbroke' }).complete('failure');
  board.status('not for pipes');
  for (let step = 1; step <= 100_000; step++) {
    job.tick();
    if (step % 1000 === 0) clock.advance(100);
  }
  job.complete('success');
  board.stop();
  expect(text()).toBe(
    [
      'short   broke  [failure]',
      '[0:05] long  50%  50000/100000  10k/s  5s left',
      'long  100%  100000/100000  10k/s  0:10\n',
    ].join('\n'),
  );
});

test.each([
  ['CI', 'true'],
  ['TERM', 'dumb'],
  ['THREADBOARD_MODE', 'plain'],
])('with %s=%s a terminal gets plain lines', (name, value) => {
  vi.stubEnv(name, value);
  const { board, clock, writes } = emulatedBoard();
  board.job({ prefix: 'job' }).complete('success');
  clock.advance(1000);
  expect(writes).toEqual(['job\n']);
});

test('json gives one event a line', () => {
  const { board, clock, lines } = pipedBoard({ mode: 'json' });
  const job = board.job({ prefix: 'a\n"b"', target: 2 });
  clock.advance(300);
  board.log('two\nlines');
  job.tick(2);
  job.complete('success');
  new Lines({ board, data: ['x'] }).stop();
  board.stop();
  const time = expect.stringMatching(/^\d{4}-.*Z$/);
  const fields = {
    time,
    id: 1,
    parent: null,
    kind: 'job',
    prefix: 'a\n"b"',
    summary: '',
    target: 2,
    unit: 'items',
    etaMs: null,
  };
  expect(lines().map((line) => JSON.parse(line))).toEqual([
    { event: 'progress', ...fields, status: 'normal', value: 0, fraction: 0, elapsedMs: 100, rate: null },
    { event: 'log', time, text: 'two\nlines' },
    { event: 'lines', time, rows: ['0: x'] },
    {
      event: 'finish',
      ...fields,
      status: 'success',
      value: 2,
      fraction: 1,
      elapsedMs: 300,
      rate: expect.closeTo(6.67),
    },
  ]);
});

test('silent prints logs and nothing else, and its jobs still work', () => {
  const { board, clock, text } = pipedBoard({ mode: 'silent' });
  board.job({ prefix: 'job' }).tick(3);
  board.log('kept');
  clock.advance(10_000);
  expect(board.snapshot()).toMatchObject([{ value: 3 }]);
  board.stop();
  expect(text()).toBe('kept\n');
});

test('NO_COLOR takes the colour from a terminal, and FORCE_COLOR gives it to a pipe', async () => {
  vi.stubEnv('NO_COLOR', '1');
  const { board, clock, screen } = emulatedBoard();
  board.job({ prefix: '\x1b[35mjob', status: 'failure' });
  clock.advance(100);
  expect(await screen.styles()).toEqual(['']);

  vi.stubEnv('FORCE_COLOR', '1');
  const piped = pipedBoard();
  piped.board.job({ prefix: 'job' }).complete('success');
  piped.board.stop();
  expect(piped.text()).toBe('\x1b[32mjob\x1b[39m\n');
});

test('configure changes the size and the mode of a running board', async () => {
  const { board, clock, screen } = emulatedBoard({ format: '{prefix}' });
  const job = board.job({ prefix: 'a long prefix' });
  board.configure({ columns: 7 });
  clock.advance(100);
  expect([board.columns, await screen.lines()]).toEqual([7, ['a long']]);
  board.configure({ mode: 'silent', columns: undefined });
  expect([board.columns, await screen.lines()]).toEqual([80, []]);
  board.configure({ mode: 'plain' });
  job.complete();
  clock.advance(100);
  expect(await screen.lines()).toEqual(['a long prefix']);
});

test('a step that was abandoned does not look like one that succeeded', () => {
  const { board, lines } = pipedBoard();
  const [fine, broken] = ['fine', 'broken'].map((prefix) => board.job({ prefix }));
  for (const parent of [fine, broken]) parent.child({ prefix: 'step' });
  fine.complete('success');
  broken.complete('failure');
  board.job({ prefix: 'left' });
  board.job({ prefix: 'full', value: 1, target: 1 });
  board.stop();
  expect(lines()).toEqual([
    'fine > step',
    'fine',
    'broken > step  [unfinished]',
    'broken  [failure]',
    'left  [unfinished]',
    'full  100%  1/1  0:00',
  ]);
});
