import fc from 'fast-check';
import { expect, test } from 'vitest';
import { JsonLineReader } from '../../src/worker/json-line-reader.js';

const aDecimal = fc
  .tuple(fc.integer({ min: -(10 ** 15), max: 10 ** 15 }), fc.nat(15), fc.nat(15))
  .map(([digits, dropped, decimals]) => Number(`${Math.trunc(digits / 10 ** dropped)}e-${decimals}`));
const aScalar = fc.oneof(
  { weight: 3, arbitrary: aDecimal },
  fc.string({ unit: fc.constantFrom(...'a,}:é日'), maxLength: 20 }),
  fc.constantFrom(0, true, false, null),
);

test.each([[['id', 'name', 'price']], [['1', '', 'größe', 'a,b}', 'toString']], [['a', '__proto__']]])(
  'lines with the fields %j are parsed as JSON.parse parses them',
  (names) => {
    const lineOf = (values: unknown[]) =>
      JSON.stringify(Object.fromEntries(names.map((name, at) => [name, values[at] ?? null])));
    const reader = JsonLineReader.like(lineOf([])) as JsonLineReader;
    let matches = 0;
    const property = fc.property(fc.array(aScalar, { minLength: names.length }), (values) => {
      const line = lineOf(values);
      if (!reader.pattern.matches(line)) return;
      matches++;
      const item = reader.parse(line) as object;
      expect(Object.getPrototypeOf(item)).toBe(Object.prototype);
      expect(Object.entries(item)).toEqual(Object.entries(JSON.parse(line)));
    });
    fc.assert(property, { seed: 21, numRuns: 2000 });
    // Enough for the shape to be compiled, and then used.
    expect(matches).toBeGreaterThan(400);
  },
);

test('a nested line is parsed too', () => {
  const reader = JsonLineReader.like('{"tags":["a"],"at":{"x":1}}');
  expect(reader?.parse('{"tags":[],"at":{"x":-2.5}}')).toEqual({ tags: [], at: { x: -2.5 } });
});
