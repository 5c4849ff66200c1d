import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CellScanner } from '../../src/files/csv/cells.js';

const lineOf = (...characters: string[]) =>
  fc.array(fc.constantFrom(...characters), { minLength: 1, maxLength: 12 }).map((chosen) => chosen.join(''));

function parseWithCsvParse(line: string) {
  try {
    return parse(line, { relax_quotes: true })[0];
  } catch {
    return undefined;
  }
}

test('cells and stray quotes are read as csv-parse reads them', () => {
  const scanner = new CellScanner({ delimiter: ',' });
  const property = fc.property(lineOf('a', '"', ','), (line) => {
    const cells = scanner.scan(line, false) === 'closed' ? scanner.split(line) : undefined;
    expect(cells).toEqual(parseWithCsvParse(line));
  });
  fc.assert(property, { numRuns: 2000, seed: 25 });
});

test('the scan and the split agree on where a row ends, with spaces around quotes too', () => {
  const property = fc.property(
    lineOf('a', '"', ',', ' ', '\\'),
    fc.constantFrom(',', ', ', ' '),
    fc.constantFrom(undefined, '\\'),
    (line, delimiter, mark) => {
      const scanner = new CellScanner({ delimiter, escape: mark });
      const swallowsNextCell = scanner.split(`${line}${delimiter}x"`).at(-1) !== 'x"';
      expect(scanner.scan(line, false)).toBe(swallowsNextCell ? 'open' : 'closed');
    },
  );
  fc.assert(property, { numRuns: 2000, seed: 25 });
});
