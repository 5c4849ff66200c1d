import { expect, test, vi } from 'vitest';
import { emulatedBoard, pipe, pipedBoard } from '../../support/terminal.js';

test('a log lands above the rows at once, with one line end', async () => {
  const { board, clock, screen } = emulatedBoard({ format: '{prefix}' });
  const job = board.job({ prefix: 'row' });
  clock.advance(100);
  board.log('100%s');
  board.log('has one\n');
  job.log('%d and %o', 1, 'two');
  expect(await screen.lines()).toEqual(['100%s', 'has one', "1 and 'two'", 'row']);
});

test('logTimestamp puts the local time first', async () => {
  vi.stubEnv('TZ', 'UTC');
  const { board, screen } = emulatedBoard();
  vi.setSystemTime('2025-01-26T12:48:10Z');
  board.logTimestamp('text');
  expect(await screen.lines()).toEqual(['250126 12:48:10Z text']);
});

test('the status block wraps at the bottom, stays after stop, and logs still print', async () => {
  const { board, clock, screen } = emulatedBoard({ format: '{prefix}', columns: 10 });
  board.status('one\n0123456789abc\n\n');
  board.job({ prefix: 'row' });
  clock.advance(100);
  expect(await screen.lines()).toEqual(['row', 'one', '0123456789', 'abc']);
  board.status('');
  clock.advance(100);
  expect(await screen.lines()).toEqual(['row']);
  board.status('last');
  board.stop();
  board.stop();
  board.log('after');
  expect(await screen.lines()).toEqual(['row', 'last', 'after']);
});

test('copyLog gets each log once, without escapes or frames, until it is removed', () => {
  const { board, clock } = emulatedBoard();
  const copy = pipe();
  board.copyLog(copy.stream);
  const remove = board.copyLog(copy.stream);
  board.job({ prefix: 'row' });
  board.log('\x1b[31mred\x1b[39m');
  clock.advance(100);
  remove();
  board.log('later');
  expect(copy.text()).toBe('red\n');
});

test('suspend hides the rows until the outermost action has settled', async () => {
  const { board, clock, screen } = emulatedBoard({ format: '{prefix}' });
  board.job({ prefix: 'row' });
  clock.advance(100);
  const result = await board.suspend(async () => {
    expect(board.suspend(() => 'inner')).toBe('inner');
    clock.advance(1000);
    expect(await screen.lines()).toEqual([]);
    return 'outer';
  });
  expect(result).toBe('outer');
  expect(await screen.lines()).toEqual(['row']);

  expect(() => board.suspend(() => JSON.parse('{'))).toThrow(SyntaxError);
  await expect(board.suspend(() => Promise.reject(new Error('no')))).rejects.toThrow('no');
  expect(await screen.lines()).toEqual(['row']);
});

test('THREADBOARD_DEBUG adds a row about the last frame', async () => {
  vi.stubEnv('THREADBOARD_DEBUG', '1');
  const { board, clock, screen } = emulatedBoard({ format: '{prefix}', columns: 50, rows: 9 });
  board.job({ prefix: 'row' });
  clock.advance(200);
  expect(await screen.lines()).toEqual([
    'row',
    expect.stringMatching(/^50x9, 2 rows, [1-9]\d+ bytes, 0\.0 ms$/),
  ]);
});

test.each(['log', 'write'])('a quick job stands under its heading, printed by %s', async (how) => {
  const { board, screen, stream } = emulatedBoard({ format: '{prefix}' });
  for (const name of ['a', 'b', 'c']) {
    if (how === 'log') board.log(`# ${name}`);
    else stream.write(`# ${name}\n`);
    board.job({ prefix: name }).complete();
  }
  board.stop();
  expect(await screen.lines()).toEqual(['# a', 'a', '# b', 'b', '# c', 'c']);
});

test('in a pipe too, a quick job stands under its heading', () => {
  const { board, lines, stream } = pipedBoard();
  for (const name of ['a', 'b']) {
    stream.write(`# ${name}\n`);
    board.job({ prefix: name }).complete();
  }
  expect(lines()).toEqual(['# a', 'a', '# b', 'b']);
});
