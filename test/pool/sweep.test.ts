import { expect, test } from 'vitest';
import { sweep } from '../../src/index.js';
import { defaultLevels, summarize } from '../../src/pool/sweep.js';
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
  expect(rows[1]).toEqual({ concurrency: 2, wallMs: 500, itemsPerSecond: 200, speedup: 2, efficiency: 1 });
  expect(recommended).toBe(2);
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
