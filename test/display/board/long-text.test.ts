import { expect, test } from 'vitest';
import { shorten } from '../../../src/display/text/shorten.js';
import { emulatedBoard } from '../../support/terminal.js';

const PATH = '../../node_modules/some-package/assets/images/photo-0017.png';

test.each([
  [PATH, 30, '../../nod…mages/photo-0017.png'],
  [PATH, 17, '.…/photo-0017.png'],
  ['C:\\Users\\someone\\Pictures\\photo.png', 20, 'C:\\Use…res\\photo.png'],
  ['a-very-long-name-0017.png', 16, 'a-ver…e-0017.png'],
  ['写真/二〇二六年/夏休み/海.png', 16, '写真/…み/海.png'],
  ['step 3/10 of a long sentence', 16, 'step 3/10 of a …'],
])('%s in %i columns is %s', (text, columns, shown) => {
  expect(shorten(text, columns, '…')).toBe(shown);
});

test('text runs on into the columns that its row leaves empty', async () => {
  const { board, clock, screen } = emulatedBoard();
  board.job({ prefix: PATH, value: 5 });
  board.job({ prefix: PATH, target: 10 });
  board.job({ prefix: 'short', summary: 'a summary of some length, with a bar', target: 10 });
  clock.advance(100);
  expect(await screen.lines()).toEqual([
    '⠙ ../../node_module…ackage/assets/images/photo-0017.png      5              0.1s',
    '⠙ ../../node_…ts/images/photo-0017.png  ──────────   0%   0/10              0.1s',
    '⠙ short  a summary of some length, wi…  ──────────   0%   0/10              0.1s',
  ]);
});

test("a failure's label and reason are printed whole", async () => {
  const { board, screen } = emulatedBoard();
  board.job({ prefix: PATH, summary: 'Input file contains an unsupported image format' }).complete('failure');
  board.stop();
  expect((await screen.lines()).join('')).toBe(`✗ ${PATH}  Input file contains an unsupported image format`);
});

test('without colour, a finished row differs from a running one', async () => {
  const { board, clock, screen } = emulatedBoard({ color: false });
  for (const status of ['success', 'warning', 'failure'] as const)
    board.job({ prefix: status }).complete(status);
  board.job({ prefix: 'running' });
  clock.advance(100);
  expect(await screen.lines()).toEqual([
    '✓ success  0.0s',
    '! warning  0.0s',
    '✗ failure  0.0s',
    '⠙ running  0.1s',
  ]);
});
