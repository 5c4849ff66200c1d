import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Board, map, processes } from '../../src/index.js';
import { root } from '../support/files.js';
import { inPty, pipe } from '../support/terminal.js';

const WORKER = join(root, 'test/fixtures/job-fields.js');

test('a worker may keep a value of its own in `job.lane`', async () => {
  expect(await map(WORKER, ['fast'], { name: 'ownLane', board: { mode: 'silent' } })).toEqual(['fast']);
});

test.each([
  ['a thread', undefined],
  ['a process', processes()],
])('`unitName` reaches the row from %s', async (_name, engine) => {
  const { stream, lines } = pipe();
  const board = { stream, layout: ({ value, unitName }) => `${value} ${unitName}` };
  expect(await map(WORKER, [3], { name: 'frames', keep: 'all', board, engine })).toEqual(['frames']);
  expect(lines()[0]).toBe('3 frames');
});

test('a noun in `unit` points to `unitName`', () => {
  using board = new Board({ mode: 'silent' });
  expect(() => board.job({ unit: 'files' as never })).toThrow(
    "got 'files'. To name the items, use `unitName`",
  );
  expect(board.snapshot()).toEqual([]);
});

test("a thread's stream has the terminal's descriptor", async () => {
  const program = `import { map } from 'threadboard';
    console.log('terminal:', ...(await map(${JSON.stringify(WORKER)}, [0], { name: 'seesTerminal' })));`;
  const { ended, screen } = inPty(['--input-type=module', '-e', program]);
  await ended;
  expect((await screen.lines()).at(-1)).toBe('terminal: true');
});
