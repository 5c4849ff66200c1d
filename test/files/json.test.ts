import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NESTING_LIMIT } from '../../src/base/nesting.js';
import { parseJson, parseJsonLine } from '../../src/files/json.js';
import { parseLines, threadboard } from '../support/cli.js';
import { fileWith } from '../support/input.js';
import { TASKS } from '../support/pools.js';

test.each([
  ['9007199254740993', 9007199254740993n],
  [
    '{"id": 1050118621198921728, "at": [-1700000000123456789]}',
    { id: 1050118621198921728n, at: [-1700000000123456789n] },
  ],
  ['[9007199254740992, 1700000000123000000, 1000000000000000000000]', [2 ** 53, 1700000000123000000, 1e21]],
  [
    '[1e300, 0.12345678901234567891, 12345678901234567891.5]',
    [1e300, 0.12345678901234568, 12345678901234567000],
  ],
  [`1${'0'.repeat(400)}`, 10n ** 400n],
  ['{"a": NaN, "b": [Infinity, -Infinity, null]}', { a: Number.NaN, b: [Infinity, -Infinity, null] }],
  ['["NaN", "\\" 9007199254740993 \\\\", NaN]', ['NaN', '" 9007199254740993 \\', Number.NaN]],
  ['{"__proto__": 9007199254740993}', { ['__proto__']: 9007199254740993n }],
  ['null', null],
])('%s is read without loss', (text, value) => {
  expect(parseJsonLine(text)).toEqual(value);
  expect(parseJson(['[', text, ']'], 1, 1)).toEqual([value]);
});

test('an integer of any size keeps its digits', () => {
  const property = fc.property(fc.bigInt({ min: -(10n ** 20n), max: 10n ** 20n }), (integer) => {
    expect(String(parseJsonLine(`${integer}`))).toBe(`${integer}`);
  });
  fc.assert(property, { numRuns: 2000, seed: 25 });
});

test.each(['{NaN: 1}', '{9007199254740993 : 1}', '[-NaN]', '[NaNa]', '[09007199254740993]', '[NaN, "open]'])(
  '%s is not JSON',
  (text) => {
    expect(() => parseJsonLine(text)).toThrow('it is not valid JSON');
  },
);

test('numbers past the limits are refused', () => {
  expect(() => parseJsonLine('{"a":[-1e400]}')).toThrow('the number -1e400 would be rounded');
  expect(() => parseJsonLine('1'.repeat(10_001))).toThrow('longer than the limit of 10000 digits');
});

test.each(['1', 'NaN'])('%s may nest up to the limit', (text) => {
  const nested = (levels: number) => '['.repeat(levels) + text + ']'.repeat(levels);
  expect(parseJsonLine(nested(NESTING_LIMIT))).toHaveLength(1);
  for (const levels of [NESTING_LIMIT + 1, 2 ** 20])
    expect(() => parseJsonLine(nested(levels))).toThrow('it nests deeper than the limit');
});

test('a JSON array beside other files keeps its large integers', async () => {
  const inputs = ['-i', fileWith('a.json', '[9007199254740993, NaN]'), '-i', fileWith('b.jsonl', '1')];
  const { stdout } = await threadboard(['run', TASKS, '--name', 'echo', ...inputs]);
  expect(parseLines(stdout).map(({ value }) => value)).toEqual(['9007199254740993', 'NaN', 1]);
});
