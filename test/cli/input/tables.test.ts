import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { InputFlags } from '../../../src/cli/input/flags.js';
import { parseLines, startThreadboard, threadboard } from '../../support/cli.js';
import { tempFolder } from '../../support/files.js';
import { readInput } from '../../support/input.js';
import { range, TASKS } from '../../support/pools.js';
import { until } from '../../support/process.js';

const read = (content: string | Uint8Array, flags: InputFlags = {}) =>
  readInput('t.csv', content, { format: 'csv', ...flags });

const ITEMS = [
  { name: 'Zoë', price: '1,5' },
  { name: '5" disk', price: '' },
];
const COMMAS = 'name,price\nZoë,"1,5"\n"5"" disk",\n';
const TABS = 'name\tprice\r\nZoë\t1,5\r\n5" disk\t\r\n';

test.each([
  ['commas', COMMAS],
  ['semicolons', 'name;price\nZoë;1,5\n"5"" disk";\n'],
  ['tabs and a stray quote', TABS],
  ['a mark and CR', `\ufeff${COMMAS.replaceAll('\n', '\r')}`],
  ['UTF-16', Buffer.from(`\ufeff${TABS}`, 'utf16le')],
  ['a sep= line', '\ufeffsep=|\r\nname|price\r\nZoë|1,5\r\n5" disk|'],
  ['empty rows', '\n,\nname,price\n\nZoë,"1,5"\n,\n \n"5"" disk",\n,\n'],
  ['empty columns', ',name,price,,\n,Zoë,"1,5",,\n,"5"" disk",,,\n'],
  ['spaces around its names', COMMAS.replace('name,price', 'name , price ')],
])('a table with %s gives its rows', async (_form, content) => {
  expect(await read(content)).toEqual({ items: ITEMS, total: 2, notices: [] });
});

test.each([
  ['"Prices, 2026",\n,\n', 3],
  ['Prices,\nin euros,\n', 3],
  ['Prices\nin euros\n\n', 4],
  ['Table 1\n', 2],
])('the title %j is skipped, with a notice', async (title, line) => {
  expect(await read(title + COMMAS)).toEqual({
    items: ITEMS,
    total: 2,
    notices: [`The header of t.csv is on line ${line}; what is above it is skipped as a title.`],
  });
});

test.each([
  ['name\nAda\n"Bo, Jr"\na;b\n', {}, [{ name: 'Ada' }, { name: 'Bo, Jr' }, { name: 'a;b' }]],
  ['price\n1,5\n', { delimiter: ';' }, [{ price: '1,5' }]],
  [',value\n0,a\n', {}, [{ '': '0', value: 'a' }]],
  ['__proto__,b\n1,2\n', {}, [JSON.parse('{"__proto__":"1","b":"2"}')]],
  [
    'a;a\n1;2\n',
    { header: false },
    [
      ['a', 'a'],
      ['1', '2'],
    ],
  ],
  ['a,b\n', {}, []],
  ['', {}, []],
])('%j with %j gives %j', async (content, flags, items) => {
  expect(JSON.stringify((await read(content, flags)).items)).toBe(JSON.stringify(items));
});

test.each([
  ['a,b\r\n"1\r\n1",2\r\n3\r\n', 'line 4: it has 1 cell, but the header on line 1 has 2'],
  ['a,b\n1,2\n3,4,\n', 'line 3: it has 3 cells, but the header on line 1 has 2'],
  ['a,b\n1,2\n\ufeffa,b\n3,4\n', 'line 3: it repeats the header of line 1'],
  [
    'a;b,c\n1;2,5\n',
    'line 1: its columns could be divided by commas or by semicolons; name one with --delimiter',
  ],
  ['price\n1,5\n2,5\n', 'line 2: it has 2 cells, but line 1 has 1; if it is the header, add --skip 1;'],
  ['name\nAda\nBo,Jr\n', 'line 3: it has 2 cells, but line 2 has 1'],
  ['a,b\n1,"2\n3,4\n', 'line 2: a quote opens in this row and is never closed'],
  ['a,b\n1,"2\n3,"4"\n', 'line 2: a quote opens in this row and runs into another on line 3'],
])('%j is refused at %s', async (content, message) => {
  await expect(read(content)).rejects.toThrow(`Cannot read t.csv, ${message}`);
});

test('a row past the limit is refused', async () => {
  await expect(read(`a,b\n1,"${`${'x'.repeat(2 ** 20)}\n`.repeat(17)}`)).rejects.toThrow(
    'line 2: its row is longer than the limit of 16 MiB',
  );
});

test('any cells come back as they were written', async () => {
  const cell = fc.array(fc.constantFrom('a', 'é', ' ', ',', ';', '\t', '"', '\n', '\r\n'), { maxLength: 4 });
  const row = fc.record({
    id: fc.constant('x'),
    a: cell.map((parts) => parts.join('')),
    b: cell.map((parts) => parts.join('')),
  });
  const dialect = fc.record({
    delimiter: fc.constantFrom(',', ';', '\t'),
    record_delimiter: fc.constantFrom('\n', '\r\n'),
    quoted: fc.boolean(),
  });
  const property = fc.asyncProperty(fc.array(row, { maxLength: 30 }), dialect, async (rows, options) => {
    const text = stringify(rows, {
      ...options,
      header: true,
      columns: ['id', 'a', 'b'],
      quoted_match: /[\r\n]/,
    });
    expect((await read(text)).items).toEqual(rows);
  });
  await fc.assert(property, { numRuns: 150 });
});

describe('threadboard run', () => {
  const ECHO = ['run', TASKS, '--name', 'echo', '--mode', 'silent'];

  test('answers each row of a pipe without waiting for the next', async () => {
    const { child, output } = startThreadboard([
      ...ECHO,
      '--format',
      'csv',
      '--delimiter',
      'tab',
      '--no-header',
    ]);
    child.stdin?.write(
      range(25)
        .map((n) => `${n}\t"é"\n`)
        .join(''),
    );
    await until(() => parseLines(output.stdout).length === 25);
    expect(parseLines(output.stdout)[24].value).toEqual(['24', 'é']);
  });

  test('reads a .csv as lines without --format, and names the flag', async () => {
    const cwd = tempFolder();
    writeFileSync(join(cwd, 't.CSV'), 'a,b\n1,2\n');
    const { stdout, stderr } = await threadboard([...ECHO, '-i', 't.CSV'], { cwd });
    expect(parseLines(stdout)).toMatchObject([{ value: 'a,b' }, { value: '1,2' }]);
    expect(stderr).toMatch(/^Each line of t.CSV is one item, a header too. Add --format csv .*\n$/);
  });
});
