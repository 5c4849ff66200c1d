import { appendFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readItems, readPart, type SplitOptions, splitFile } from '../../src/files/index.js';
import { LINE_LIMIT } from '../../src/files/lines.js';
import { isStalePart, partBytes } from '../../src/files/part-bytes.js';
import { WINDOW_SIZE } from '../../src/files/parts/ranges.js';
import { testJob } from '../../src/testing/index.js';
import { tempFolder } from '../support/files.js';
import { collect, fileWith } from '../support/input.js';

const readInParts = async (path: string, options?: SplitOptions) =>
  (await splitFile(path, options)).flatMap((part) => [...readPart(JSON.parse(JSON.stringify(part)))]);

describe('the parts hold exactly the items of readItems', () => {
  const textOf = (...pieces: string[]) =>
    fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((chosen) => chosen.join(''));
  const lineBreak = fc.constantFrom('\n', '\r\n', '\r');
  const encode = fc.constantFrom<(text: string) => Buffer>(
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  );
  const size = fc.oneof(fc.integer({ min: 1, max: 8 }), fc.integer({ min: 1, max: 200 }));

  async function check(
    name: string,
    files: fc.Arbitrary<{ text: string; items: unknown[]; options?: SplitOptions }>,
  ) {
    const path = join(tempFolder(), name);
    const property = fc.asyncProperty(files, encode, size, async ({ text, items, options }, encode, size) => {
      writeFileSync(path, encode(text));
      expect(await collect(readItems(path, options))).toEqual(items);
      expect(await readInParts(path, { ...options, size })).toEqual(items);
    });
    await fc.assert(property, { numRuns: 200, seed: 21 });
  }

  test('of text', () => {
    const lines = fc.array(fc.tuple(textOf('a', ' ', '"', 'é', '🙂', '\u0a0d', '\u0d0a'), lineBreak));
    const files = fc.tuple(lines, textOf('z'), fc.nat(2)).map(([lines, last, skip]) => {
      const text = lines.flat().join('') + last;
      const items = text.split(/\r\n?|\n/).slice(skip);
      return { text, items: items.filter((line) => line.trim() !== ''), options: { skip } };
    });
    return check('a.txt', files);
  });

  test('of JSON Lines', () => {
    const values = fc.array(fc.record({ a: textOf('é', '\n', '"', '🙂') }, { noNullPrototype: true }));
    const files = fc.tuple(values, lineBreak).map(([items, end]) => ({
      text: items.map((item) => JSON.stringify(item)).join(end),
      items,
    }));
    return check('a.jsonl', files);
  });

  test('of a table', () => {
    const cell = textOf('a', 'é', '🙂', ' ', ',', ';', '"', '\n', '\r\n', '\r');
    const files = fc
      .record({
        rows: fc.array(fc.tuple(cell, fc.constant('x'), cell), { maxLength: 25 }),
        delimiter: fc.constantFrom(',', ';', '\t'),
        end: lineBreak,
        header: fc.boolean(),
        endsInBreak: fc.boolean(),
      })
      .map(({ rows, delimiter, end, header, endsInBreak }) => ({
        text: stringify(header ? [['a', 'two\nlines', 'c'], ...rows] : rows, {
          delimiter,
          record_delimiter: end,
          quoted_match: /[\r\n]/,
          eof: endsInBreak,
        }),
        items: header ? rows.map(([a, b, c]) => ({ a, 'two\nlines': b, c })) : rows,
        options: { header, delimiter },
      }));
    return check('a.csv', files);
  });

  test.each([-2, -1, 0, 1])('with a CRLF %i bytes from the end of a read', async (offset) => {
    const long = 'x'.repeat(WINDOW_SIZE + offset);
    const path = fileWith('a.csv', `${long}\r\n"${long.slice(1)}\r\nb"\r\nc`);
    for (const size of [1, 2 ** 20]) {
      expect(await readInParts(path, { size, header: false })).toEqual([
        [long],
        [`${long.slice(1)}\r\nb`],
        ['c'],
      ]);
    }
  });
});

test('parts end at the first record end from their size on, and know the header', async () => {
  const parts = await splitFile(fileWith('a.csv', 'a,b\n1,2\n3,"4\n\n5"\n6,7\n'), { size: 5 });
  expect(parts.map(partBytes)).toEqual([13, 4]);
  expect([...readPart(parts[1])]).toEqual([{ a: '6', b: '7' }]);
  expect([null, 'a', { start: 0, end: 1 }].map(partBytes)).toEqual([undefined, undefined, undefined]);
});

test.each([
  ['a.jsonl', `${'1\r\n\r\n'.repeat(20)}{\n`, 'line 41: it is not valid JSON'],
  [
    'a.txt',
    Buffer.from(`${'a\r'.repeat(40)}\xe9`, 'latin1'),
    "line 41: it is not UTF-8 text; if it is in another encoding, name that with the `encoding` option, as in `encoding: 'windows-1252'`",
  ],
  ['a.csv', `a,b\n${'1,"2\n"\n'.repeat(20)}3\n`, 'line 42: it has 1 cell, but the header on line 1 has 2'],
  [
    'a.csv',
    `a,b\n${'1,2\n'.repeat(30)}1,"2\n3,"4"\n`,
    'line 32: a quote opens in this row and runs into another on line 33',
  ],
  ['a.csv', `a,b\n${'1,2\n'.repeat(30)}1,"2\n`, 'line 32: a quote opens in this row and is never closed'],
])('an error in a later part of %s names its true line', async (name, content, message) => {
  const path = fileWith(name, content);
  await expect(readInParts(path, { size: 10 })).rejects.toThrow(`Cannot read ${path}, ${message}`);
});

test('an error far into a part of text names its true line, after the lines before it', async () => {
  const [part] = await splitFile(fileWith('a.txt', `${'abc\r\n\r\n'.repeat(30_000)}\0\n`));
  let count = 0;
  expect(() => {
    for (const line of readPart(part)) count += Number(line === 'abc');
  }).toThrow('line 60001: it holds a NUL');
  expect(count).toBe(30_000);
});

test('each failing part names its own line, in any order', async () => {
  const parts = await splitFile(fileWith('a.jsonl', '{\r\n'.repeat(4)), { size: 1 });
  for (const index of [1, 3, 3, 0, 2])
    expect(() => [...readPart(parts[index])]).toThrow(`line ${index + 1}:`);
});

test('a line past the limit is refused', async () => {
  const path = fileWith('a.txt', `a\n${'x'.repeat(LINE_LIMIT + 100)}`);
  await expect(splitFile(path, { size: 50 })).rejects.toThrow(
    'line 2: it is longer than the limit of 16 MiB',
  );
});

describe('a file that changes', () => {
  test.each([
    ['grows', (path: string) => appendFileSync(path, 'c\n'), 'it has changed since it was split'],
    ['is touched', (path: string) => utimesSync(path, 1, 1), 'it has changed since it was split'],
    ['is deleted', (path: string) => rmSync(path), 'there is no such file'],
  ])('fails its parts, and makes them stale, when it %s', async (_change, change, reason) => {
    const path = fileWith('a.txt', 'a\nb\n');
    const [part] = await splitFile(path);
    expect(isStalePart(part)).toBe(false);
    change(path);
    expect(isStalePart(part)).toBe(true);
    expect(() => [...readPart(part)]).toThrow(`Cannot read ${path}: ${reason}`);
  });

  test('fails a part that is being read', async () => {
    const path = fileWith('a.txt', `${'x'.repeat(99)}\n`.repeat(2000));
    const [part] = await splitFile(path);
    expect(() => {
      for (const _ of readPart(part)) utimesSync(path, 1, 1);
    }).toThrow('it has changed since it was split');
  });
});

describe('with a job', () => {
  const bigPart = async () => (await splitFile(fileWith('a.txt', `${'x'.repeat(99)}\n`.repeat(2000))))[0];

  test('the bar moves in bytes', async () => {
    const job = testJob();
    const values = new Set<number>();
    for (const _ of readPart(await bigPart(), job)) values.add(job.value);
    expect(values.size).toBeGreaterThan(2);
    expect([job.unit, job.target, job.value]).toEqual(['bytes', 200_000, 200_000]);
  });

  test('reading stops when the task is cancelled', async () => {
    const controller = new AbortController();
    const lines = readPart(await bigPart(), testJob({ signal: controller.signal }));
    expect(() => {
      for (const _ of lines) controller.abort(new Error('enough'));
    }).toThrow(/^enough$/);
  });
});

test.each([
  [
    'a.txt',
    gzipSync('a\n'),
    {},
    'it is gzip, which cannot be split; read it with readItems, or unpack it first',
  ],
  ['a.json', '[1]', {}, 'it is one JSON array, which cannot be split; read it with readItems'],
  ['a.txt', 'a', { size: 0 }, 'Expected `size` to be an integer of at least 1, got 0'],
  ['a.txt', 'a'.repeat(1_000_001), { size: 1 }, 'more than the limit of 1,000,000 parts; raise `size`'],
])('splitFile refuses what it cannot split: %#', async (name, content, options, message) => {
  await expect(splitFile(fileWith(name, content), options)).rejects.toThrow(message);
});

test.runIf(process.platform === 'linux').each([
  ['/dev/null', 'it is a pipe or a device, which cannot be split; read it with readItems'],
  ['/proc/version', 'it is a file of unknown size, which cannot be split; read it with readItems'],
])('splitFile refuses %s', async (path, message) => {
  await expect(splitFile(path)).rejects.toThrow(message);
});

test('readPart refuses a path', () => {
  expect(() => readPart('a.txt' as never)).toThrow(
    "Expected `part` to be a part from splitFile, got 'a.txt'",
  );
});
