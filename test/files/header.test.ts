import { expect, test } from 'vitest';
import type { InputFlags } from '../../src/cli/input/flags.js';
import { readInput } from '../support/input.js';

const read = (content: string, flags: InputFlags = {}) =>
  readInput('t.csv', content, { format: 'csv', ...flags });

const AGES = 'name,age\nAda,36\nBo,7\n';
const AGE_ITEMS = [
  { name: 'Ada', age: '36' },
  { name: 'Bo', age: '7' },
];
const CITIES = 'name,city\nAda,London\nBo,Oslo\n';
const CITY_ITEMS = [
  { name: 'Ada', city: 'London' },
  { name: 'Bo', city: 'Oslo' },
];
const PAYMENTS = 'date;text;amount\n01.03.2024;Rent;-900,00\n';
const PAYMENT_ITEMS = [{ date: '01.03.2024', text: 'Rent', amount: '-900,00' }];

test.each([
  ['Sales report, March 2024\n\n', AGES, AGE_ITEMS],
  ['Sales report, March 2024\n', AGES, AGE_ITEMS],
  ['Sales, by region, March 2024\n\n', CITIES, CITY_ITEMS],
  ['Sales report, March 2024\n\n', PAYMENTS, PAYMENT_ITEMS],
  ['# exported\n# by hand\n', CITIES, CITY_ITEMS],
  ['# exported on Monday, by hand\n', CITIES, CITY_ITEMS],
  ['#version,2\n', AGES, AGE_ITEMS],
  ['# one, two\n# three, four\n# five, six\n', PAYMENTS, PAYMENT_ITEMS],
  ['# a comment\n'.repeat(40), AGES, AGE_ITEMS],
  ['# a comment\n', 'name\nAda\n', [{ name: 'Ada' }]],
  ['# a comment\n', 'name,10\nAda,1\n', [{ name: 'Ada', 10: '1' }]],
  ['##fileformat=VCF\n##INFO=<ID=DP,Type=Integer>\n', '#CHROM\tPOS\n1\t5\n', [{ '#CHROM': '1', POS: '5' }]],
  ['Account:;DE123\n', PAYMENTS, PAYMENT_ITEMS],
  ['Statement\nAccount:;DE123\nBalance:;1.200,50\n\n', PAYMENTS, PAYMENT_ITEMS],
  ['"Account:";"DE123";\n"From:";"01.03.2024";\n;;\n', PAYMENTS, PAYMENT_ITEMS],
  ['Account:,DE123\n', CITIES, CITY_ITEMS],
  [
    'Account;DE123\nOwner;Ada\n\n',
    `${PAYMENTS}${PAYMENTS.split('\n')[1]}`,
    [...PAYMENT_ITEMS, ...PAYMENT_ITEMS],
  ],
  ['Account;DE123\n\n', PAYMENTS, PAYMENT_ITEMS],

  ['Account;DE123;\n;;\n', PAYMENTS, PAYMENT_ITEMS],
  ['People\n\n', AGES.replaceAll(',', '|'), AGE_ITEMS],
  ['People\n', AGES.replaceAll(',', '|'), AGE_ITEMS],
  ['People\n', CITIES.replaceAll(',', '|'), CITY_ITEMS],
  ['People\n\n', '|10\nAda|1\n', [{ '': 'Ada', 10: '1' }]],
  ['# source | census\n', 'Vorname\nAda\n', [{ Vorname: 'Ada' }]],
  ['Sales, Europe\n', 'SKU,year\nDE1,2001\n', [{ SKU: 'DE1', year: '2001' }]],
  ['Sales, Europe\n', 'Gruppe,year\nfox,2001\n', [{ Gruppe: 'fox', year: '2001' }]],
  ['# source, census\n', 'Vorname:,Ort:\nAda,Rom\n', [{ 'Vorname:': 'Ada', 'Ort:': 'Rom' }]],
  ['Report 2024\n', '2023:\tSKU:\n157\tDE1\n', [{ '2023:': '157', 'SKU:': 'DE1' }]],
  ['# made by hand\n# on Monday\n', 'Gruppe\ndog\n', [{ Gruppe: 'dog' }]],
  ['# source: census\n', 'gene\nTP53\n', [{ gene: 'TP53' }]],
  ['# source: census\n\n', 'url\nsrc/a.ts\n', [{ url: 'src/a.ts' }]],
  ['Account:,DE123\n', 'Total:,n\nx,5\n', [{ 'Total:': 'x', n: '5' }]],
  ['People,\n', CITIES, CITY_ITEMS],
  ['Staff list,\n', 'Vorname,Ort\nAda,Rom\n', [{ Vorname: 'Ada', Ort: 'Rom' }]],
  ['report,\n', 'path,tags\na.ts,red\n', [{ path: 'a.ts', tags: 'red' }]],
  ['staff\n', CITIES, CITY_ITEMS],
  ['Sales\n', 'region,2024-01\nNorth,1\n', [{ region: 'North', '2024-01': '1' }]],
  ['Account:,DE123\nOwner:,Ada\n', 'Amount,note\n1,a\n', [{ Amount: '1', note: 'a' }]],
  ['Sales,,\n', 'region,2023,2024\nNorth,1,2\n', [{ region: 'North', 2023: '1', 2024: '2' }]],
])('the preamble %j is skipped, with a notice', async (preamble, table, items) => {
  const line = preamble.split('\n').length;
  expect(await read(preamble + table)).toEqual({
    items,
    total: items.length,
    notices: [`The header of t.csv is on line ${line}; what is above it is skipped as a title.`],
  });
});

test.each([
  ['pipes', AGES.replaceAll(',', '|'), AGE_ITEMS],
  ['pipes and decimal commas', 'a|b\n1,5|2\n', [{ a: '1,5', b: '2' }]],
  [
    'pipes within a column',
    'a,b\n1,x|y\n2,x|z\n',
    [
      { a: '1', b: 'x|y' },
      { a: '2', b: 'x|z' },
    ],
  ],
  ['a delimiter after each row', 'name,age\nAda,36,\nBo,7,\n', AGE_ITEMS],
  ['a delimiter after each row, and decimal commas', PAYMENTS.replace(/00\n/, '00;\n'), PAYMENT_ITEMS],
  ['a delimiter after the header', 'name,city,\nAda,London\nBo,Oslo\n', CITY_ITEMS],
  ['spaces around quotes', 'a, "b" ,c\n1, "x, y" , "two\nlines"\n', [{ a: '1', b: 'x, y', c: 'two\nlines' }]],
  ['a header that starts with #', '#id,city\nAda,London\n', [{ '#id': 'Ada', city: 'London' }]],
  ['one column whose name follows a #', '# name\nAda\nBo\n', [{ '# name': 'Ada' }, { '# name': 'Bo' }]],
  ['one column of tags with pipes', 'tags\nred|new\nold|red\n', [{ tags: 'red|new' }, { tags: 'old|red' }]],
  ['one column of numbers with pipes', 'at\n1.5|2\n3|4\n', [{ at: '1.5|2' }, { at: '3|4' }]],
  ['pipes in its header and its values', 'id,in|out\n1,a|b\n', [{ id: '1', 'in|out': 'a|b' }]],
  ['one column with a pipe in its name', 'in|out\na\nb\n', [{ 'in|out': 'a' }, { 'in|out': 'b' }]],
  [
    'one column of codes below a #',
    '# sku\nx9\nDE1\nB2\nC3\n',
    ['x9', 'DE1', 'B2', 'C3'].map((code) => ({ '# sku': code })),
  ],
  ['a year above an empty cell', '# player,2023\nCy,\n', [{ '# player': 'Cy', 2023: '' }]],
  ['one column below a #', '#Remark\nok\nLate\n', [{ '#Remark': 'ok' }, { '#Remark': 'Late' }]],
  ['a column named #', '#,name\n1,Ada\n', [{ '#': '1', name: 'Ada' }]],
  ['data that starts with #', '#hex,name\n#f00,red\n', [{ '#hex': '#f00', name: 'red' }]],
  ['colons after its names', 'Name:,City:\nAda,London\n', [{ 'Name:': 'Ada', 'City:': 'London' }]],
  ['a colon after its first name', 'Total:,n\nx,5\n', [{ 'Total:': 'x', n: '5' }]],
  [
    'years below a name with #',
    '#year,n\n1990,n/a\n2001,5\n',
    [
      { '#year': '1990', n: 'n/a' },
      { '#year': '2001', n: '5' },
    ],
  ],
  ['an empty line after every row', CITIES.replaceAll('\n', '\r\r\n'), CITY_ITEMS],
  ['an empty line below the header', AGES.replace('\n', '\n\n'), AGE_ITEMS],
  ['many empty rows at the top', ',\n'.repeat(50_000) + AGES, AGE_ITEMS],
  ['a header of many lines', `"a${'\n'.repeat(30)}",b\n1,2\n`, [{ a: '1', b: '2' }]],
])('a table with %s gives its rows', async (_form, content, items) => {
  expect(await read(content)).toEqual({ items, total: items.length, notices: [] });
});

test.each([
  ['name,\nAda,36\n', { name: 'Ada', column_2: '36' }, 'column 2 is read as "column_2"'],
  ['a,b,\nx,y,z\n', { a: 'x', b: 'y', column_3: 'z' }, 'column 3 is read as "column_3"'],
  ['a,,c\n1,2,3\n', { a: '1', column_2: '2', c: '3' }, 'column 2 is read as "column_2"'],
  [
    'a,a,a_2,a\n1,2,3,4\n',
    { a: '1', a_3: '2', a_2: '3', a_4: '4' },
    'column 2 is read as "a_3", column 4 is read as "a_4"',
  ],
])('the names in %j are made unique, with a notice', async (content, item, renamed) => {
  expect(await read(content)).toEqual({
    items: [item],
    total: 1,
    notices: [`The header of t.csv has empty or repeated names, so ${renamed}.`],
  });
});

test('an unnamed column that is empty at first keeps its later cells', async () => {
  const { items } = await read(`a,,c\n${'1,,3\n'.repeat(25)}1,2,3\n`);
  expect([items[0], items[25]]).toEqual([
    { a: '1', c: '3' },
    { a: '1', column_2: '2', c: '3' },
  ]);
});

test.each([
  [`Sales report, March 2024\n\n${CITIES}`, 3, CITY_ITEMS],
  [`Year,2024.1\n\n${CITIES}`, 3, CITY_ITEMS],
  [`Report,March\n\n${AGES}`, 3, AGE_ITEMS],
  [`Account,DE123\nOwner,Ada\n\n${AGES}`, 4, AGE_ITEMS],
  [`Account;DE123\nOwner;Ada\nBank;Giro\nType;Current\n\n${PAYMENTS}`, 6, PAYMENT_ITEMS],
  ['name,\nAda,London\nBo,Oslo\n', 2, [{ Ada: 'Bo' }]],
  ['Ages\n\nage\n36\n', 3, [{ age: '36' }]],
  ['a,b\n1,2\n3,4\n\nx,y,z\n1,2,3\n4,5,6\n7,8,9\n', 5, [{ x: '1' }, { x: '4' }, { x: '7' }]],
])('%j is refused, and --skip settles it', async (content, line, items) => {
  await expect(read(content)).rejects.toThrow(
    `line 1: the header could be this line or line ${line}; add --skip 0 for this line, or --skip ${line - 1} for line ${line}`,
  );
  expect(await read(content, { skip: line - 1 })).toMatchObject({ items, notices: [] });
});

test('--skip 0 makes the first line the header', async () => {
  expect((await read('name,\nAda,London\n', { skip: 0 })).items).toEqual([
    { name: 'Ada', column_2: 'London' },
  ]);
});

test('a header of words above an empty line is kept, with a notice', async () => {
  expect(await read(CITIES.replace('\n', '\n\n'))).toMatchObject({
    items: CITY_ITEMS,
    notices: [
      'The header of t.csv is on line 1, although line 3 could be the header too. If it is, add --skip 2.',
    ],
  });
});

test.each([
  ['#name,score', 'Ada,NA', 'Bo,7'],
  ['#name,score', 'Ada,late', 'Bo,7'],
  ['name, age', 'Ada,NA', 'Bo,7'],
  ['name, age', 'ada,-', 'bo,7'],
  ['# name, city', 'Ada,London', 'Bo,Oslo'],
  ['Name:,Address 1', 'Ada,High Street', 'Bo,Old Road'],
])('the header %j above %j is no preamble', async (header, ...rows) => {
  const [first, second] = header.split(/, ?/);
  const items = rows.map((row) => row.split(',')).map(([a, b]) => ({ [first]: a, [second]: b }));
  expect((await read([header, ...rows].join('\n'))).items).toEqual(items);
  expect((await read([header, '', ...rows].join('\n'))).items).toEqual(items);
});

test.each([
  '# source, census\nVorname,Ort\nAda,Rom\n',
  '#source,census\nkind,Score\neel,3\n',
  '# full name\nAda\n',
  'Staff\n# full name\nAda\n',
  'Staff list\nage\n36\n7\n',
])('the header of %j could be a comment or a title, so it gets a notice', async (content) => {
  const { items, notices } = await read(content);
  expect(items).toHaveLength(content.split('\n').length - 2);
  expect(notices).toEqual([expect.stringContaining('line 2 could be the header too')]);
});

test('a colon shows that the line below a title in lower case is the header', async () => {
  expect((await read('export\nVorname:;Ort\nAda;Rom\n')).items).toEqual([{ 'Vorname:': 'Ada', Ort: 'Rom' }]);
});

test('a common title in lower case is not taken for the name of the only column', async () => {
  expect((await read('export\nVorname;Ort\nAda;Rom\n')).items).toEqual([{ Vorname: 'Ada', Ort: 'Rom' }]);
});

test.each([
  [',', {}],
  ['\t', {}],
  [';', { delimiter: ';' }],
  ['|', { delimiter: '|' }],
])('a title in lower case above words divided by %j is skipped, with %j', async (delimiter, flags) => {
  expect(await read('staff\nVorname,Ort\nAda,Rom\n'.replaceAll(',', delimiter), flags)).toMatchObject({
    items: [{ Vorname: 'Ada', Ort: 'Rom' }],
    notices: [expect.stringContaining('If it names the only column, add --delimiter')],
  });
});

test('values that recur below a single name are not taken for the header', async () => {
  await expect(read('authors\nAda,Bo\nAda,Di\n')).rejects.toThrow('for a table of one column');
});

test('pipes that the first line lacks are not guessed, but named in a notice', async () => {
  expect(await read('tags\na|b\nc|d\n')).toMatchObject({
    items: [{ tags: 'a|b' }, { tags: 'c|d' }],
    notices: [expect.stringContaining("If they divide columns, add --delimiter '|'.")],
  });
});

test('one column whose values hold a delimiter is refused or noticed, with advice that works', async () => {
  const table = 'authors\nAda;Bo\nCy;Di\n';
  await expect(read(table)).rejects.toThrow(
    'for a table of one column, name another character with --delimiter',
  );
  expect((await read(table.replace('a', 'A'))).notices).toEqual([
    expect.stringContaining("If it names the only column, add --delimiter ','."),
  ]);
  expect((await read(table, { delimiter: ',' })).items).toEqual([
    { authors: 'Ada;Bo' },
    { authors: 'Cy;Di' },
  ]);
});

test.each([
  ['"name" "age"\n"1" "Ada L" 36\n"2" "Bo" 7\n', { '': '1', name: 'Ada L', age: '36' }],
  ['"name","city"\n"a","Ada","Rome"\n"b","Bo","Oslo"\n', { '': 'a', name: 'Ada', city: 'Rome' }],
  ['name,age\n1,Ada,36\n2,Bo,7\n', { '': '1', name: 'Ada', age: '36' }],
  ['GSM101\tGSM102\nTP53\t5\t7\nBRCA1\t0\t2\n', { '': 'TP53', GSM101: '5', GSM102: '7' }],
  ['"x"\t"y"\n"1"\tNA\t2\n', { '': '1', x: 'NA', y: '2' }],
  ['"x"\n"1";5\n"2";7\n', { '': '1', x: '5' }],
])("%j from R's write.table has its row names in the field ''", async (content, first) => {
  const { items, notices } = await read(content);
  expect(items[0]).toEqual(first);
  expect(notices).toEqual([expect.stringContaining('is one cell short, as R writes it')]);
});

test('row names that could also be decimal commas need --skip 0', async () => {
  const content = 'mpg,cyl\nMazda,21,6\nFiat,32,4\n';
  await expect(read(content)).rejects.toThrow('add --skip 0 for this line');
  expect((await read(content, { skip: 0 })).items[0]).toEqual({ '': 'Mazda', mpg: '21', cyl: '6' });
});

test('a space after each delimiter is kept, with a notice that says how to drop it', async () => {
  const content = CITIES.replaceAll(',', ', ').replace('Oslo', '"Oslo"');
  expect(await read(content)).toMatchObject({
    items: [{ city: ' London' }, { city: 'Oslo' }],
    notices: [expect.stringContaining("To drop it, add --delimiter ', '.")],
  });
  expect(await read(content, { delimiter: ', ' })).toMatchObject({ items: CITY_ITEMS, notices: [] });
});

test('--format tsv divides at tabs alone', async () => {
  expect((await read('a,b\n1,2\n', { format: 'tsv' })).items).toEqual([{ 'a,b': '1,2' }]);
  expect((await read(AGES.replaceAll(',', '\t'), { format: 'tsv' })).items).toEqual(AGE_ITEMS);
});

test('16,000 equal names are numbered', async () => {
  const { items } = await read(`${Array(16_000).fill('a')}\n${Array(16_000).fill('1')}\n`);
  expect(Object.keys(items[0] as object).at(-1)).toBe('a_16000');
});
