import { expect, test } from 'vitest';
import { range } from './support/pools.js';
import { inPty } from './support/terminal.js';

async function finalScreen(example: string, ...args: string[]) {
  const { ended, screen } = inPty([`docs/examples/${example}.js`, ...args]);
  expect(await ended).toMatchObject({ exitCode: 0 });
  return screen.lines();
}

const total = (count: number) => expect.stringMatching(`^✓ total +done .* ${count}/${count}`);

test('primes', async () => {
  expect((await finalScreen('primes', '100000')).slice(-2)).toEqual([total(8), '9592 primes below 100000']);
});

test('fixed-list', async () => {
  const lines = await finalScreen('fixed-list');
  expect(lines).toEqual(range(15).map((row) => expect.stringMatching(`^0?${row}:( update \\d+: \\w+)?$`)));
  expect(lines.join()).toContain('update 200');
});

test('growing-list', async () => {
  expect(await finalScreen('growing-list')).toEqual(['0: order 10', '1: order 11', '2: order 12']);
});

test('async-tasks', async () => {
  const rows = range(12).map((at) => `${`task-${at + 1}`.padStart(7)}: done`);
  expect(await finalScreen('async-tasks')).toEqual([...rows, total(12)]);
});

test('prime-lines', async () => {
  const lines = await finalScreen('prime-lines');
  expect([lines[0], ...lines.slice(9)]).toEqual([
    '     0:10000: 9973 is prime',
    '90000:100000: 99991 is prime',
    total(10),
    '9592 primes below 100000',
  ]);
});

test('life moves its glider six cells down and right', async () => {
  expect(await finalScreen('life')).toEqual([
    '   0.........1.........',
    ...range(6).map((row) => `${row}: ....................`),
    '6: .......#............',
    '7: ........#...........',
    '8: ......###...........',
    '9: ....................',
  ]);
});
