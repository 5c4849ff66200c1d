import { describe, expect, test } from 'vitest';
import { poolOf, range, rejection } from '../support/pools.js';

const COUNT = 12_000;
const fails = (index) => index % 1000 === 999;

describe.each([
  ['numbers', (index) => [index, -0, Number.NaN, index / 7][index % 4]],
  ['short strings', (index) => `item ${index}`],
  ['numbers and then objects', (index) => (index < COUNT / 2 ? index : { index })],
  ['strings, one of them long', (index) => (index === 5000 ? 'x'.repeat(100_000) : `${index}`)],
])('an array of %s', (_name, itemAt) => {
  const items = range(COUNT).map(itemAt);

  test('gives each result in its place, and each failure with its item', async () => {
    const error = await rejection(poolOf('failSometimes').map(items, { stopOnError: false, retries: 1 }));
    expect(error.results).toEqual(items.map((item, index) => (fails(index) ? undefined : [item])));
    expect(error.errors.map(({ index, item, attempts }) => [index, item, attempts])).toEqual(
      range(COUNT)
        .filter(fails)
        .map((index) => [index, items[index], 2]),
    );
  });

  test('streams each outcome with its index and item', async () => {
    const outcomes = [];
    for await (const { index, item, value } of poolOf('failSometimes').stream(items))
      outcomes.push([index, item, value]);
    expect(outcomes).toEqual(items.map((item, index) => [index, item, fails(index) ? undefined : [item]]));
  });
});
