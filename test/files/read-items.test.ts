import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { type ReadOptions, readItems } from '../../src/files/index.js';
import { RECORDS, type RecordError, type RecordSource, recordParser } from '../../src/files/records.js';
import { CHUNK_SIZE } from '../../src/files/regular-file.js';
import { collect, fileWith } from '../support/input.js';

const read = (name: string, content: string | Uint8Array, options?: ReadOptions) =>
  collect(readItems(fileWith(name, content), options));

const blocksOf = (name: string, content: string | Uint8Array) =>
  collect((readItems(fileWith(name, content)) as RecordSource)[RECORDS]());

describe.each([
  ['a.log', 'é\n\n b\n', ['é', ' b']],
  ['a.jsonl', '{"a":1}\n\n2', [{ a: 1 }, 2]],
  ['a.JSON', '[{"a":1},\n2]', [{ a: 1 }, 2]],
  ['a.csv', 'a;b\n1;2\n', [{ a: '1', b: '2' }]],
  ['a.tsv', 'a\tb\n1,5\t2\n', [{ a: '1,5', b: '2' }]],
])('%s', (name, content, items) => {
  test('is read by its extension, from a URL, and more than once', async () => {
    const source = readItems(pathToFileURL(fileWith(name, content)));
    expect([await collect(source), await collect(source)]).toEqual([items, items]);
  });

  test('is read from gzip, whatever its name', async () => {
    expect([await read(`${name}.gz`, gzipSync(content)), await read(name, gzipSync(content))]).toEqual([
      items,
      items,
    ]);
  });

  test('may have lines to skip', async () => {
    expect(await read(name, `one, "two\n\n${content}`, { skip: 2 })).toEqual(items);
  });
});

describe('a file of several reads', () => {
  // One line is longer than a read, and U+010A has the byte of a line feed in UTF-16.
  const lines = Array.from({ length: 9000 }, (_, at) =>
    `${at} \u010a`.padEnd(at === 5000 ? CHUNK_SIZE + 9 : 60, 'x'),
  );

  test.each([
    ['LF', lines.join('\n')],
    ['CRLF', lines.join('\r\n')],
    ['CR', lines.join('\r')],
    ['UTF-16', Buffer.from(`\ufeff${lines.join('\r\n')}`, 'utf16le')],
    ['gzip', gzipSync(lines.join('\n'), { level: 0 })],
  ])('keeps each line whole, with %s', async (_, content) => {
    expect(await read('a.txt', content)).toEqual(lines);
  });

  test('keeps a last line that ends with a full read, and has no line end', async () => {
    const last = 'b'.repeat(CHUNK_SIZE - 2);
    expect(await read('a.txt', `a\n${last}`)).toEqual(['a', last]);
  });
});

describe('gzip', () => {
  test('files that were joined are read whole', async () => {
    expect(await read('a.gz', Buffer.concat([gzipSync('a\n'), gzipSync('b\n')]))).toEqual(['a', 'b']);
  });

  test('that is cut short is refused', async () => {
    await expect(read('a.gz', gzipSync('a\nb\n').subarray(0, -6))).rejects.toThrow(
      'a.gz: its gzip data is damaged or incomplete',
    );
  });

  test.each([
    ['a.gz', 17, 'a.gz, line 1: it is longer than the limit of 16 MiB'],
    ['a.json.gz', 129, 'a.json.gz: it is larger than the limit of 128 MiB'],
  ])('has its limits on the unpacked text of %s', async (name, mebibytes, message) => {
    const member = gzipSync(' '.repeat(2 ** 20));
    await expect(read(name, Buffer.concat(Array(mebibytes).fill(member)))).rejects.toThrow(message);
  });
});

test.each([
  ['a.xlsx', Buffer.from('504b030414000600', 'hex'), /a.xlsx: it is an .xlsx .* save the sheet as CSV/],
  ['a.csv', Buffer.from('d0cf11e0a1b11ae10000', 'hex'), /a.csv: it is an .xls .* save the sheet as CSV/],
  ['a.jsonl.zst', Buffer.from('28b52ffd2400', 'hex'), /it is compressed with zstd; unpack it first/],
  ['a.json', '[\n"http://a",\n]', /line 3: .*; JSON allows no comma before a closing bracket/],
  ['a.json', '// list\n[]', /line 1: .*; JSON has no comments/],
  ['a.json', '', /a.json: it is empty/],
  ['a.jsonl', '[\n1\n]', /for one array, add `format: 'json'`$/],
  ['a.csv', 'a;b,c\n1;2,5\n', /name one with the `delimiter` option$/],
  ['a.csv', 'name,\nAda,London\n', /add `skip: 0` for this line, or `skip: 1` for line 2$/],
  ['a.txt', 'a\0b\0', /it holds a NUL; if it is UTF-16, add `encoding: 'utf-16le'`$/],
])('%s is refused with the cause: %#', async (name, content, message) => {
  await expect(read(name, content)).rejects.toThrow(message);
});

test('a missing file and a folder are refused when they are read', async () => {
  const path = fileWith('a.txt', '');
  await expect(collect(readItems(`${path}x`))).rejects.toThrow('a.txtx: there is no such file');
  await expect(collect(readItems(dirname(path)))).rejects.toThrow('it is a folder');
});

test.each([
  [{ format: 'xml' }, 'Expected `format` to be one of'],
  [{ encoding: 'klingon' }, 'Expected `encoding` to be an encoding such as'],
  [{ skip: -1 }, 'Expected `skip` to be an integer of at least 0'],
  [{ headers: false }, 'Unknown option `headers`'],
  [{ delimiter: ';' }, "The `delimiter` option is for tables; add `format: 'csv'`"],
])('the options %j are refused at once', (options, message) => {
  expect(() => readItems('a.txt', options as ReadOptions)).toThrow(message);
});

test('a skipped title is a process warning', async () => {
  const emitWarning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => emitWarning.mockRestore());
  expect(await read('a.csv', 'Title\n\na,b\n1,2\n')).toEqual([{ a: '1', b: '2' }]);
  expect(emitWarning.mock.calls).toEqual([[expect.stringContaining('is on line 3'), 'ThreadboardWarning']]);
});

describe('record blocks', () => {
  test('say what share of the file they complete', async () => {
    let count = 0;
    const blocks = await blocksOf('a.txt', `${'x'.repeat(99)}\n`.repeat(20_000));
    expect(blocks.length).toBeGreaterThan(4);
    for (const { texts, fraction } of blocks) {
      count += texts.length;
      expect(fraction).toBeCloseTo(count / 20_000, 3);
    }
  });

  test.each([
    ['3', 'it has 1 cell, but the header on line 1 has 3'],
    ['3,4,,6', 'it has 4 cells, but the header on line 1 has 3'],
    ['3,4,5', 'column 3 has no name in the header on line 1; name it, or add `header: false`'],
    ['a,b,', 'it repeats the header of line 1'],
  ])('let the row %s fail alone, with its line', async (row, reason) => {
    const blocks = await blocksOf('a.csv', `a,b,\n\n${'1,"2\n",\n'.repeat(20)}${row}\n5,6,\n`);
    const [{ syntax, texts, explain }] = blocks;
    const parse = recordParser(structuredClone(syntax));
    const error = (await (async () => parse(texts.at(20)))().catch((error) => error)) as RecordError;
    expect(error.failsAlone).toBe(true);
    expect(explain(20, error).message).toContain(`a.csv, line 43: ${reason}`);
    expect(parse(texts.at(21))).toEqual({ a: '5', b: '6' });
  });
});
