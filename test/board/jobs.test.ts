import { expect, test } from 'vitest';
import { emulatedBoard } from '../support/terminal.js';

test('a finished job moves above the running ones', async () => {
  const { board, clock, screen } = emulatedBoard({ columns: 40, rows: 6 });
  board.job({ prefix: 'first' });
  board.job({ prefix: 'second' }).complete('success');
  clock.advance(700);
  expect(await screen.lines()).toEqual(['second', 'first']);
});
