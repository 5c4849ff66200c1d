import fc from 'fast-check';
import { expect, test } from 'vitest';
import { escapeControls } from '../../src/display/text/escapes.js';
import { parseJsonLine } from '../../src/files/json.js';
import { JsonLinePattern } from '../../src/files/json-pattern.js';

const digits = (maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...'000159'), minLength: 1, maxLength });

const aNumber = fc
  .tuple(fc.constantFrom('', '-'), digits(17), fc.option(digits(17)), fc.constantFrom('', '', '', 'e2'))
  .map(([sign, whole, fraction, exponent]) => `${sign}${whole}${fraction ? `.${fraction}` : ''}${exponent}`);

const aString = fc
  .string({
    unit: fc.constantFrom(...'a,}"é\t\x7f\x9f\u2028🙂', '\\n', '\\u0041', '\\/', '\ud800'),
    maxLength: 3,
  })
  .map((text) => `"${text}"`);

const aScalar = fc.oneof(
  aNumber,
  aString,
  fc.constantFrom(
    '1',
    'true',
    'null',
    '',
    '[]',
    ' 1',
    '0.000001',
    '0.0000001',
    '-0',
    `"${'x'.repeat(4088)}"`,
  ),
);
const aName = fc.constantFrom('a', 'b', 'a.*', '2', '1', '__proto__', 'toJSON', '\\u0061', '\\"', '\x7f', '');

/** A line, which may be invalid, and a valid line with the same structure. */
const { object: aLine } = fc.letrec<Record<'value' | 'array' | 'object', [line: string, model: string]>>(
  (tie) => ({
    value: fc.oneof(
      { weight: 8, arbitrary: aScalar.map((text) => [text, '0']) },
      tie('array'),
      tie('object'),
    ),
    array: fc
      .array(tie('value'), { maxLength: 2 })
      .map((values) => [0, 1].map((side) => `[${values.map((value) => value[side])}]`)),
    object: fc
      .array(fc.tuple(aName, tie('value')), { maxLength: 3 })
      .map((fields) =>
        [0, 1].map((side) => `{${fields.map(([name, value]) => `"${name}":${value[side]}`)}}`),
      ),
  }),
);

test('a line that matches is the JSON of its item', () => {
  const matches = { flat: 0, nested: 0 };
  const property = fc.property(aLine, ([line, model]) => {
    const pattern = JsonLinePattern.like(model);
    if (!pattern?.matches(line)) return;
    matches[pattern.isFlat ? 'flat' : 'nested']++;
    const item = parseJsonLine(line) as object;
    expect(line).toBe(escapeControls(JSON.stringify(item)));
  });
  fc.assert(property, { seed: 21, numRuns: 10_000 });
  expect(Math.min(matches.flat, matches.nested)).toBeGreaterThan(200);
});

test('arrays may have any length, but no trailing comma', () => {
  const pattern = JsonLinePattern.like('{"tags":[{"n":1}]}');
  const lines = [
    '{"tags":[]}',
    '{"tags":[{"n":"a"},{"n":null}]}',
    '{"tags":[{"n":1},]}',
    '{"tags":[{"n":1}{"n":1}]}',
  ];
  expect(lines.map((line) => pattern?.matches(line))).toEqual([true, true, false, false]);
});
