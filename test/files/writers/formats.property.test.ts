import fc from 'fast-check';
import { Piscina } from 'piscina';
import { expect, test } from 'vitest';
import { isPlainData, resultFormatter } from '../../../src/files/output/formatter.js';
import { contentOf } from '../../../src/files/output/outputs.js';
import type { Outcome } from '../../../src/pool/types.js';
import { TaskError } from '../../../src/schedule/errors.js';
import { range } from '../../support/pools.js';
import { build, recipes, referenceCopy } from '../../support/values.js';
import { referenceLine, referenceRaw, referenceTable } from './reference.js';
import { writeTable } from './support.js';

const SEEDED = { seed: 21, numRuns: 300 };

const text = fc.string({
  unit: fc.constantFrom(...'a1.,;"\'\t\r\n =+-@é＝😀\x1b\x85\u2028\\', '\ud800'),
  maxLength: 5,
});
const name = fc.oneof(fc.constantFrom('a', 'b', 'c', '2024', '', 'ok', 'value', 'toJSON', '__proto__'), text);
// A few objects only: the JSON of a large graph with shared parts is exponentially long.
const cloneable = recipes.map((recipe) => build(recipe.slice(0, 4))).chain((all) => fc.constantFrom(...all));
const field = fc.oneof(text, fc.double(), fc.integer(), fc.jsonValue({ maxDepth: 2 }), cloneable);
const record = fc.array(fc.tuple(name, field), { maxLength: 4 }).map(Object.fromEntries);
const anyValue = fc.oneof(record, field, fc.array(field, { maxLength: 3 }));

/** What a worker passes to its formatter. */
const inWorker = (value: unknown) => (isPlainData(value) ? value : referenceCopy(value));

const attempts = fc.array(
  fc.record({ item: anyValue, value: anyValue, failure: fc.option(text, { freq: 2 }), repeats: fc.nat(2) }),
  { maxLength: 5 },
);

function outcomesOf(
  list: { item: unknown; value: unknown; failure: string | null; repeats: number }[],
  copy: (value: unknown) => unknown,
): Outcome[] {
  return list
    .flatMap((attempt) => range(attempt.repeats + 1).map(() => attempt))
    .map(({ item, value, failure }, index) => {
      if (!failure) return { index, item: copy(item), ok: true, value: copy(value) };
      const details = { index, item, attempts: 1, kind: 'threw' as const, cause: new Error(failure) };
      return { index, item: copy(item), ok: false, error: new TaskError(details, '') };
    });
}

test('JSON Lines and raw output are those of 0.2.0', () => {
  const [lines, raw] = [resultFormatter({ format: 'jsonl' }), resultFormatter({ format: 'raw' })];
  fc.assert(
    fc.property(anyValue, anyValue, (item, value) => {
      expect(lines.format(7, lines.prepare(inWorker(item)), inWorker(value))).toBe(
        referenceLine(7, referenceCopy(item), referenceCopy(value)),
      );
      expect(Buffer.from(raw.format(7, raw.prepare(item), inWorker(value))).toString('hex')).toBe(
        referenceRaw(referenceCopy(value)).toString('hex'),
      );
    }),
    SEEDED,
  );
});

test('tables are those of 0.2.0', () => {
  const header = fc.option(fc.uniqueArray(name, { maxLength: 4 }), { nil: undefined, freq: 2 });
  fc.assert(
    fc.property(attempts, header, fc.constantFrom(',', '\t', ';', '|'), (list, columns, delimiter) => {
      expect(writeTable(outcomesOf(list, inWorker), columns, { delimiter })).toBe(
        referenceTable(outcomesOf(list, referenceCopy), columns, delimiter),
      );
    }),
    SEEDED,
  );
});

test('tables with more fields than a spreadsheet has columns are those of 0.2.0', () => {
  const value = Object.fromEntries(range(16_378).map((n) => [`w${n}`, n]));
  const samples = fc.sample(fc.record({ item: anyValue, value: record }), { ...SEEDED, numRuns: 40 });
  // Since 0.3.0 such a cell is put together from its fields, so a cycle through the whole item is cut one level later.
  const acyclic = samples.filter(
    ({ item }) => !referenceLine(0, referenceCopy(item), 0).includes('[Circular]'),
  );
  const list = [{ item: 0, value }, ...acyclic].map((sample) => ({ ...sample, failure: null, repeats: 0 }));
  // Rows travel as UTF-8, in which half a surrogate pair becomes U+FFFD.
  const wellFormed = (table: string) => table.replaceAll('\\ud800', '\ufffd');
  expect(wellFormed(writeTable(outcomesOf(list, inWorker), []))).toBe(
    wellFormed(referenceTable(outcomesOf(list, referenceCopy), [], ',')),
  );
});

test.each(['jsonl', 'csv'] as const)('%s shows the item as it was before the worker changed it', (format) => {
  const options = { delimiter: ',', decimalComma: false, escapeFormulas: true, spreadArrays: false };
  const formatter = resultFormatter({ format, ...options });
  const item = { list: ['before'] };
  const prepared = formatter.prepare(item);
  item.list[0] = 'after';
  expect(contentOf(formatter.format(0, prepared, 1))).toContain('before');
});

test('only what JSON has is plain data', () => {
  const cycle: unknown[] = [];
  cycle.push(cycle, cycle);
  const others = [
    cycle,
    new (class Point {})(),
    { call() {} },
    [Symbol('a')],
    Object.defineProperty({}, 'toJSON', { value: () => 1 }),
    { [Piscina.valueSymbol]: 1, [Piscina.transferableSymbol]: [] },
  ];
  expect(others.filter(isPlainData)).toEqual([]);
  expect(isPlainData({ a: [1, 'b', null, { c: true }], d: Object.create(null) })).toBe(true);
});
