import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scanQuotes, splitCells, strictRowTest } from '../../src/files/csv/cells.js';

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
  const property = fc.property(lineOf('a', '"', ','), (line) => {
    const cells = scanQuotes(line, ',', false) === 'closed' ? splitCells(line, ',') : undefined;
    expect(cells).toEqual(parseWithCsvParse(line));
  });
  fc.assert(property, { numRuns: 2000, seed: 25 });
});

test('the scan and the split agree on where a row ends, with spaces around quotes too', () => {
  const property = fc.property(
    lineOf('a', '"', ',', ' '),
    fc.constantFrom(',', ', ', ' '),
    (line, delimiter) => {
      const swallowsNextCell = splitCells(`${line}${delimiter}x"`, delimiter).at(-1) !== 'x"';
      expect(scanQuotes(line, delimiter, false)).toBe(swallowsNextCell ? 'open' : 'closed');
    },
  );
  fc.assert(property, { numRuns: 2000, seed: 25 });
});

test.each([',', '|', '\\', ', ', ' '])('a strict row with the delimiter %j is a closed row', (delimiter) => {
  const isStrictRow = strictRowTest(delimiter);
  expect(isStrictRow(['"a""b"', 'c', '""'].join(delimiter))).toBe(true);
  const property = fc.property(lineOf('a', '"', ' ', delimiter), (line) => {
    if (isStrictRow(line)) expect(scanQuotes(line, delimiter, false)).toBe('closed');
  });
  fc.assert(property, { numRuns: 1000, seed: 25 });
});
