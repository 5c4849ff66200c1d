import { describe, expect, test } from 'vitest';
import { sweep } from '../../src/index.js';
import { summarize } from '../../src/pool/recommend.js';
import { defaultLevels } from '../../src/pool/sweep.js';
import { plainBoard, rejection, stage, TASKS } from '../support/pools.js';

test('the default levels double up to twice the cores', () => {
  expect([1, 2, 6].map(defaultLevels)).toEqual([
    [1, 2],
    [1, 2, 4],
    [1, 2, 4, 6, 8, 12],
  ]);
});

test('it takes medians, and recommends the fewest threads within 5% of the best', () => {
  const timings = [
    { concurrency: 1, ms: [1000, 9000, 900] },
    { concurrency: 2, ms: [500, 500, 1] },
    { concurrency: 4, ms: [480, 480, 480] },
  ];
  const { rows, recommended } = summarize(100, timings);
  expect(rows[1]).toEqual({
    concurrency: 2,
    wallMs: 500,
    minMs: 1,
    maxMs: 500,
    itemsPerSecond: 200,
    speedup: 2,
    efficiency: 1,
  });
  expect(recommended).toBe(2);
});

describe('noise', () => {
  const summaryOf = (items: number, msByLevel: Record<number, number[]>) =>
    summarize(
      items,
      Object.entries(msByLevel).map(([level, ms]) => ({ concurrency: Number(level), ms })),
    );

  test.each<[string, number, Record<number, number[]>, number, boolean, RegExp]>([
    ['a single item', 1, { 1: [990, 1000], 2: [800, 810] }, 1, false, /only 1 item.*at least 8 items/],
    ['a sample of 2 ms', 99, { 1: [2.4, 2.5], 2: [2, 2], 4: [2, 2.1] }, 1, false, /2\.0 ms.*500 times/],
    [
      'a level that wins only some rounds',
      99,
      { 1: [700, 1000, 1100], 2: [900, 800, 600] },
      1,
      false,
      /only some of the runs.*more repeats/,
    ],
    ['a highest level that still gains', 99, { 1: [990, 1000], 2: [500, 510] }, 2, true, /levels 2,4,8/],
    ['one repeat', 99, { 1: [1000], 2: [1000] }, 1, true, /at least 3 repeats/],
    ['few items that do not scale', 3, { 1: [990, 1000], 4: [990, 1000] }, 1, true, /only 3 items/],
  ])('%s gets a warning', (_case, items, times, recommended, conclusive, warning) => {
    expect(summaryOf(items, times)).toMatchObject({
      recommended,
      conclusive,
      warnings: [expect.stringMatching(warning)],
    });
  });

  test('a clear result gets no warning', () => {
    const summary = summaryOf(99, { 1: [990, 2000, 1000], 2: [500, 1100, 510], 4: [490, 1090, 505] });
    expect(summary).toMatchObject({ recommended: 2, conclusive: true, warnings: [] });
  });
});

test('each item runs at each level, once to warm up and once for each repeat', async () => {
  const { trace, traced } = stage();
  const options = { name: 'act', levels: [2, 1], repeats: 2, board: plainBoard().board };
  const { rows } = await sweep(TASKS, [{ trace }, { trace }].values(), options);
  expect(rows).toMatchObject([{ concurrency: 1, speedup: 1 }, { concurrency: 2 }]);
  expect(traced()).toHaveLength(2 * 2 * 3);
});

test('a failing item and an empty input are errors', async () => {
  const options = { name: 'act', board: plainBoard().board };
  expect(await rejection(sweep(TASKS, [{ end: 'throw' }], options))).toMatchObject({ name: 'BatchError' });
  await expect(sweep(TASKS, [], options)).rejects.toThrow('no items');
});
