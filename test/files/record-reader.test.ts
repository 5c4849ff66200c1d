import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { ReadSettings } from '../../src/files/options.js';
import { readRecordBlocks } from '../../src/files/read.js';
import { parseRecord } from '../../src/files/records.js';
import { range } from '../support/pools.js';

/** Reads `content` in chunks of `size` bytes, and says at which bytes it was opened. */
async function read(content: Buffer, size: number, settings: Omit<ReadSettings, 'name'>) {
  const starts: number[] = [];
  function open(start = 0) {
    starts.push(start);
    const chunks = range(Math.ceil((content.length - start) / size));
    return Readable.from(chunks.map((at) => content.subarray(start + at * size, start + (at + 1) * size)));
  }
  const records = [];
  for await (const block of readRecordBlocks({ size: content.length, open }, { name: 'a', ...settings })) {
    for (const [offset, text] of block.texts.decode().entries())
      records.push({ item: parseRecord(block, text), place: block.placeOf(offset) });
  }
  return { records, starts };
}

test('a table gives the same rows wherever its chunks are cut, and from after any row', async () => {
  const cell = fc.array(fc.constantFrom('a', 'é', '🙂', '"', ',', '§', '\n', '\r\n', '\r', '\u3000'));
  const row = fc.tuple(cell, cell).map((cells) => cells.map((parts) => `x${parts.join('')}`));
  const property = fc.asyncProperty(
    fc.array(row, { minLength: 1, maxLength: 40, size: 'max' }),
    fc.constantFrom(',', '§'),
    fc.constantFrom('\n', '\r\n'),
    fc.integer({ min: 2, max: 50 }),
    fc.nat(),
    async (rows, delimiter, record_delimiter, size, pick) => {
      const content = Buffer.from(stringify(rows, { delimiter, record_delimiter, quoted_match: /[\r\n]/ }));
      const settings = { format: 'csv', delimiter, header: false } as const;
      const { records } = await read(content, size, settings);
      expect(records.map(({ item }) => item)).toEqual(rows);
      const last = pick % rows.length;
      const rest = await read(content, size, { ...settings, after: records[last].place });
      expect(rest.records).toEqual(records.slice(last + 1));
    },
  );
  await fc.assert(property, { numRuns: 100 });
});

test.each([
  ['UTF-8 by seeking', (text: string) => Buffer.from(text), [0, 1003]],
  ['gzip by reading', (text: string) => gzipSync(text, { level: 0 }), [0]],
  ['UTF-16 by reading', (text: string) => Buffer.from(text, 'utf16le'), [0]],
])('the lines after a place are found in %s', async (_, encode, starts) => {
  const content = encode(
    `\ufeff${range(300)
      .map((n) => `${100 + n}\n\n`)
      .join('')}`,
  );
  const { records } = await read(content, 64, { format: 'jsonl' });
  const rest = await read(content, 64, { format: 'jsonl', after: records[200].place });
  expect(rest).toEqual({ records: records.slice(201), starts });
});

test('a line of any kind of white space is no record, and other characters are', async () => {
  const characters = range(0xd800)
    .slice(14)
    .concat(0xfeff)
    .map((code) => String.fromCharCode(code));
  const { records } = await read(Buffer.from(characters.map((text) => ` ${text}\n`).join('')), 2 ** 16, {
    format: 'text',
  });
  const kept = characters.filter((text) => text.trim() !== '');
  expect(records.map(({ item }) => item)).toEqual(kept.map((text) => ` ${text}`));
});
