import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { type ReadOptions, readItems, readPart, splitFile } from '../../src/files/index.js';
import { parseLines, threadboard } from '../support/cli.js';
import { collect, fileWith, readInput } from '../support/input.js';
import { TASKS } from '../support/pools.js';

const HEADER = 'id\ttitle\tyear\n';
const FILMS = '1\t"Night train\t1999\n2\tHarbour\t2001\n3\tRemix 12"\t2003\n';
const TITLES = [{ title: '"Night train' }, { title: 'Harbour' }, { title: 'Remix 12"' }];

async function readInParts(path: string, options: ReadOptions = {}) {
  const parts = await splitFile(path, { ...options, size: 8 });
  return parts.flatMap((part) => [...readPart(part)]);
}

function spyOnWarnings() {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([warning]) => warning);
}

test('with `quote: false`, quotes are ordinary text', async () => {
  const path = fileWith('a.tsv', HEADER + FILMS);
  expect(await collect(readItems(path, { quote: false }))).toMatchObject(TITLES);
  expect(await readInParts(path, { quote: false })).toMatchObject(TITLES);
});

test.each([
  ['in the header', FILMS, 1],
  ['in the first rows', HEADER + FILMS + FILMS, 2],
  ['far down', HEADER + '0\ta\t1990\n'.repeat(50) + FILMS, 52],
])('a quoted cell %s that swallows rows gives one warning', async (_where, content, line) => {
  const warnings = spyOnWarnings();
  const path = fileWith('a.tsv', content);
  await collect(readItems(path));
  await readInParts(path);
  const warning = `A quoted cell on line ${line} of ${path} holds lines that look like whole rows. If quotes are ordinary text, add \`quote: false\`.`;
  expect(warnings()).toEqual([warning, warning]);
});

test('ordinary line breaks in a cell give no warning', async () => {
  const content = 'id,text\n1,"Dear Bo,\n\nthanks, Ada"\n2,"a\nb"\n3,"1 Old Road\nLeeds, UK"\n';
  expect(await readInput('a.csv', content, { format: 'csv' })).toMatchObject({ total: 3, notices: [] });
});

test('a backslash before a quote gives a warning that names `escape`', async () => {
  const warnings = spyOnWarnings();
  await collect(readItems(fileWith('a.csv', 'id,text\n1,"say \\"hi\\" now"\n')));
  expect(warnings()).toEqual([expect.stringContaining("add `escape: '\\\\'`.")]);
});

test('an escape is text unless a quote or another escape follows it in a quoted cell', async () => {
  const path = fileWith('a.csv', String.raw`"C:\temp\\",\\host,5\" disk`);
  expect(await collect(readItems(path, { escape: '\\', header: false }))).toEqual([
    ['C:\\temp\\', '\\\\host', '5" disk'],
  ]);
});

test('any cells come back as they were written, with any quote and escape', async () => {
  spyOnWarnings();
  const cell = fc.string({ unit: fc.constantFrom(...'aé ,;"\'\\þ$\n'), maxLength: 5 });
  const rows = fc.array(fc.record({ id: fc.constant('x'), a: cell, b: cell }), { maxLength: 5 });
  const quoting = fc.constantFrom(
    { quote: '"', escape: '\\' },
    { quote: "'", escape: "'" },
    { quote: "'", escape: '\\' },
    { quote: 'þ', escape: 'þ' },
    { quote: '"', escape: 'þ' },
  );
  const property = fc.asyncProperty(rows, quoting, async (items, options) => {
    const text = stringify(items, { ...options, header: true, columns: ['id', 'a', 'b'], quoted: true });
    const path = fileWith('a.csv', text);
    expect(await collect(readItems(path, options))).toEqual(items);
    expect(await readInParts(path, options)).toEqual(items);
  });
  await fc.assert(property, { numRuns: 150, seed: 25 });
});

test("the default quoting leaves a part's journal key as it was", async () => {
  const [{ syntax }] = await splitFile(fileWith('a.csv', 'a,b\n1,2\n'), { quote: '"', escape: '"' });
  expect(Object.keys(syntax)).toEqual(['format', 'delimiter', 'line', 'width', 'rowWidth', 'header']);
});

test.each([
  ['a.csv', { quote: '' }, 'Expected `quote` to be'],
  ['a.csv', { escape: '\\\\' }, 'Expected `escape` to be'],
  ['a.csv', { quote: false, escape: '\\' }, 'An escape has no use'],
  ['a.csv', { quote: ';', delimiter: ';' }, 'The delimiter must differ'],
  ['a.txt', { quote: false }, 'The `quote` option is for tables'],
])('%s with %j is refused', (name, options, message) => {
  expect(() => readItems(name, options)).toThrow(message);
});

test.each([
  [['--quote', 'none'], HEADER + FILMS, TITLES],
  [['--escape', '\\'], `${HEADER}1\t"12\\"\t"\t1999\n`, [{ title: '12"\t' }]],
])('`run` takes %j', async (flags, content, items) => {
  const run = ['run', TASKS, '--name', 'echo', '-i', fileWith('a.tsv', content), '--format', 'tsv'];
  const { stdout } = await threadboard([...run, ...flags]);
  expect(parseLines(stdout).map(({ value }) => value)).toMatchObject(items);
});
