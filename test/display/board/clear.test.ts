import { expect, test } from 'vitest';
import { emulatedBoard, pipedBoard } from '../../support/terminal.js';

test('the inner bars of a nested loop leave no lines', async () => {
  const { board, clock, screen } = emulatedBoard({ format: '{prefix} {value}' });
  for (const pass of board.track([1, 2, 3], { prefix: 'outer' })) {
    for (const _ of board.track([1], { prefix: `inner ${pass}`, clearOnComplete: true })) {
      clock.advance(100);
      expect(await screen.lines()).toEqual([`outer ${pass - 1}`, `inner ${pass} 0`]);
    }
  }
  board.stop();
  expect(await screen.lines()).toEqual(['outer 3']);
});

test.each(['live', 'plain'] as const)(
  'in %s mode only a failed row stays, and children inherit it',
  async (mode) => {
    const { board, screen } = emulatedBoard({ mode, format: '{prefix}' });
    const build = board.job({ prefix: 'build' });
    build.child({ prefix: 'cleared', clearOnComplete: true }).complete('warning');
    build.child({ prefix: 'failed', clearOnComplete: true }).complete('failure');
    const clean = board.job({ prefix: 'clean', clearOnComplete: true });
    clean.child({ prefix: 'inherits' });
    clean.child({ prefix: 'kept', clearOnComplete: false });
    clean.complete('success');
    board.log('log');
    board.stop();
    expect(await screen.lines()).toEqual(['build > failed', 'clean > kept', 'log', 'build']);
  },
);

test('a cleared job still has its finish event', () => {
  const { board, lines } = pipedBoard({ mode: 'json' });
  board.job({ clearOnComplete: true }).complete();
  expect(board.snapshot()).toEqual([]);
  board.stop();
  expect(lines().map((line) => JSON.parse(line).event)).toEqual(['finish']);
});
