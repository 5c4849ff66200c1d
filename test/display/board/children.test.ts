import { expect, test } from 'vitest';
import { emulatedBoard, pipedBoard } from '../../support/terminal.js';

test('children stand below their parent, one level deep', async () => {
  const { board, clock, screen } = emulatedBoard();
  const [first] = ['first', 'second'].map((prefix) => board.job({ prefix }));
  const fetch = first.child({ prefix: 'fetch', value: 1, target: 4 });
  fetch.child({ prefix: 'unpack' });
  clock.advance(100);
  expect(await screen.lines()).toEqual([
    '⠙ first                                                          0.1s',
    '⠙   fetch  ━━━━━━━╸──────────────────────  25%  1/4              0.1s',
    '⠙   unpack                                                       0.1s',
    '⠙ second                                                         0.1s',
  ]);
});

test('a child that retires alone names its parent, and the others end with it', async () => {
  const { board, clock, screen } = emulatedBoard({ format: '{prefix}' });
  const parent = board.job({ prefix: 'app' });
  const [fetch, build, lint] = ['fetch', 'build', 'lint'].map((prefix) => parent.child({ prefix }));
  fetch.complete();
  clock.advance(600);
  expect(await screen.lines()).toEqual(['app > fetch', 'app', '  build', '  lint']);
  build.complete();
  parent.complete();
  lint.prefix = 'late';
  parent.child({ prefix: 'later' }).tick();
  clock.advance(600);
  expect(await screen.lines()).toEqual(['app > fetch', 'app', '  build', '  lint']);
  expect(board.snapshot()).toEqual([]);
});

test('a child whose parent has no room on the screen names it', async () => {
  const { board, clock, screen } = emulatedBoard({ rows: 3, format: '{prefix}' });
  const child = ['a', 'b'].map((prefix) => board.job({ prefix }).child({ prefix: 'step' }))[1];
  clock.advance(1000);
  child.tick();
  clock.advance(100);
  expect(await screen.lines()).toEqual(['b > step', '+3 more']);
});

test('JSON events and snapshots have ids and fractions, and events name the parent', () => {
  const { board, clock, lines } = pipedBoard({ mode: 'json' });
  board.job().child({ value: 1, target: 4 });
  clock.advance(100);
  expect(lines().map((line) => JSON.parse(line))).toMatchObject([
    { id: 1, parent: null, fraction: null },
    { id: 2, parent: 1, fraction: 0.25 },
  ]);
  expect(board.snapshot()).toMatchObject([
    { id: 1, fraction: undefined },
    { id: 2, fraction: 0.25 },
  ]);
});

test("a child's misspelt field is refused, and leaves no row", () => {
  const { board } = emulatedBoard();
  expect(() => board.job().child({ total: 3 } as object)).toThrow('Unknown option `total`');
  expect(board.snapshot()).toHaveLength(1);
});
