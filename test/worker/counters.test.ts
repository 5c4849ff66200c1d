import { describe, expect, onTestFinished, test } from 'vitest';
import { Pool, processes } from '../../src/index.js';
import { testJob } from '../../src/testing/index.js';
import { fixture } from '../support/files.js';
import { plainBoard, range, rejection, stage } from '../support/pools.js';

function countingPool(engine?: ReturnType<typeof processes>) {
  const pool = new Pool(fixture('counting.js'), { engine, concurrency: 2, board: plainBoard().board });
  onTestFinished(() => pool.close());
  return pool;
}

describe.each([
  ['threads', undefined],
  ['processes', processes()],
])('counters on %s', (_, engine) => {
  test('are summed over the attempts that succeed, in batches and calls', async () => {
    const pool = countingPool(engine);
    const items = range(3000).map((n) => ({
      counts: [['items'], ['sum', n], ['sum', 0.5], ...(n % 2 ? [['__proto__']] : [])],
      failures: n === 7 ? 2 : Number(n % 100 === 0),
    }));
    const { errors } = await rejection(pool.map(items, { retries: 1, stopOnError: false }));
    await pool.run({ counts: [['items', 10]] });
    expect(errors.map(({ index }) => index)).toEqual([7]);
    expect(Object.entries(pool.stats().counters).sort()).toEqual([
      ['__proto__', 1499],
      ['items', 3009],
      ['sum', (2999 * 3000) / 2 - 7 + 2999 / 2],
    ]);
  });

  test('show while their task runs, and go if it fails', async () => {
    const pool = countingPool(engine);
    const { gate, open } = stage();
    const counts = [['tokens', 5], ['lines'], ['tokens', 2]];
    const running = rejection(pool.map([{ counts: [['tokens', 100]] }, { counts, gate, failures: 1 }]));
    await expect.poll(() => pool.stats().counters).toEqual({ tokens: 107, lines: 1 });
    open();
    await running;
    expect(pool.stats().counters).toEqual({ tokens: 100 });
  });
});

test('a batch may have 1,000 counters', async () => {
  const pool = countingPool();
  const items = (count: number) => range(count).map((n) => ({ counts: [[`user ${n}`]] }));
  await pool.map(items(1000));
  expect(Object.keys(pool.stats().counters)).toHaveLength(1000);
  await expect(pool.map(items(1001))).rejects.toThrow('a batch may have at most 1000 counters');
});

test('a test job sums its counts, and refuses bad ones', () => {
  const job = testJob();
  job.count('a');
  job.count('b', -2);
  job.count('a', 4);
  expect(job.counters).toEqual({ a: 5, b: -2 });
  expect(() => job.count('a', Number.NaN)).toThrow('Expected `amount` to be a finite number, got NaN');
  expect(() => job.count(3 as never)).toThrow('Expected `name` to be');
});
