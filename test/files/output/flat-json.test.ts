import fc from 'fast-check';
import { expect, test } from 'vitest';
import { escapeControls } from '../../../src/display/text/escapes.js';
import { flatJson } from '../../../src/files/output/flat-json.js';

const aText = fc.string({
  unit: fc.constantFrom(...'a1é"\\/\0\n\x1f ~\x7f\x9f\xa0\u2027\u2028\u2029\uffff🙂', '\ud800', '\udfff'),
  maxLength: 3,
});
const aScalar = fc.oneof(
  aText,
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.maxSafeInteger(),
  fc.integer(),
  fc.constantFrom(0, -0, 7, 999, 1000, 1_000_007, 2 ** 31 - 1, 2 ** 31, 1e21, true, false, null),
);

test('a flat object is written as JSON.stringify and escapeControls write it', () => {
  const anObject = fc.dictionary(fc.oneof(aText, fc.constantFrom('a', '__proto__')), aScalar, { maxKeys: 4 });
  const property = fc.property(anObject, (object) => {
    expect(flatJson(object)).toBe(escapeControls(JSON.stringify(object)));
  });
  fc.assert(property, { seed: 21, numRuns: 3000 });
});

test('any other value is left to the general path', () => {
  const fields = [undefined, Number.NaN, Infinity, 1n, [], {}, () => {}, Symbol()];
  const others = [
    ...fields.map((field) => ({ a: 1, field })),
    ...[null, 'a', 1, [1], new Date(0), new Map(), { toJSON: 1 }, Object.create({ a: 1 })],
    Object.fromEntries(Array.from({ length: 65 }, (_, at) => [`name${at}`, at])),
  ];
  expect(others.filter((value) => flatJson(value) !== undefined)).toEqual([]);
});
