import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LineReader } from '../../../src/files/lines.js';
import { parseLines, startThreadboard, threadboard } from '../../support/cli.js';
import { tempFolder } from '../../support/files.js';
import { TASKS } from '../../support/pools.js';
import { until } from '../../support/process.js';

const ECHO = ['run', TASKS, '--name', 'echo', '--mode', 'silent'];
const utf16le = (text: string) => Buffer.from(text, 'utf16le');
const utf16be = (text: string) => utf16le(text).swap16();

async function read(name: string, content: string | Uint8Array, ...flags: string[]) {
  const folder = tempFolder();
  writeFileSync(join(folder, name), content);
  const { code, stdout, stderr } = await threadboard([...ECHO, '--input', name, ...flags], { cwd: folder });
  return { code, stderr, items: parseLines(stdout).map(({ value }) => value) };
}

const ITEMS = [' café ', '日本\u0a0d🙂', '"7"'];
const TEXT = `${ITEMS[0]}\n\n  \n${ITEMS[1]}\n${ITEMS[2]}\n`;

test.each([
  ['clean', TEXT],
  ['with a BOM', `\ufeff${TEXT}`],
  ['with CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['with CR', TEXT.replaceAll('\n', '\r')],
  ['with no last newline', TEXT.slice(0, -1)],
  ['in UTF-16LE', utf16le(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`)],
  ['in UTF-16BE', utf16be(`\ufeff${TEXT}`)],
  ['in UTF-16LE with no BOM', utf16le(TEXT)],
  ['in UTF-16BE with no BOM', utf16be(TEXT)],
])('a text file %s gives its lines unchanged', async (_form, content) => {
  expect(await read('list.txt', content)).toEqual({ code: 0, stderr: '', items: ITEMS });
});

test.each([
  ['list.jsonl', '1\n\n{"a":"é"}\n', []],
  ['list.NDJSON', '\ufeff1\r\n{"a":"é"}', []],
  ['list.json', '[1,\n{"a":"é"}]', []],
  ['LIST.JSON', utf16be('\ufeff[1,\r{"a":"é"}]'), []],
  ['list.json', '1\n{"a":"é"}', ['--format', 'jsonl']],
  ['list.txt', '[1,{"a":"é"}]', ['--format', 'json']],
])('%s gives its values', async (name, content, flags) => {
  expect(await read(name, content, ...flags)).toEqual({ code: 0, stderr: '', items: [1, { a: 'é' }] });
});

test.each([utf16le, utf16be])('UTF-16 with no BOM and no Latin letter is read too', async (encode) => {
  expect((await read('list.txt', encode('あいうえお\n一一一\n'))).items).toEqual(['あいうえお', '一一一']);
});

test('text in another encoding is refused by line, and read with --encoding', async () => {
  const content = Buffer.from('plain\r\ncaf\xe9 \x80\r\n', 'latin1');
  expect(await read('list.txt', content)).toEqual({
    code: 2,
    items: ['plain'],
    stderr: expect.stringMatching(
      /^threadboard: Cannot read list.txt, line 2: it is not UTF-8 text; .*--encoding.*\n$/,
    ),
  });
  expect((await read('list.txt', content, '--encoding', 'windows-1252')).items).toEqual(['plain', 'café €']);
  expect((await read('list.txt', content, '--encoding', 'klingon')).stderr).toContain("got 'klingon'");
});

test.each([
  ['list.jsonl', '1\n\n{"a":}\n', 'list.jsonl, line 3: it is not valid JSON: '],
  ['list.json', '[\n1,\noops,\n2\n]', 'list.json, line 3: it is not valid JSON: '],
  ['list.json', '[\n1\n2,\n3\n]', 'list.json, line 3: it is not valid JSON: '],
  ['list.json', '[\n"a",\n"b\n]', 'list.json, line 3: it is not valid JSON: '],
  ['list.json', '[\n1,\n2', 'list.json, line 3: it is not valid JSON: '],
  [
    'list.jsonl',
    '[\n1\n]',
    'list.jsonl, line 1: it is not valid JSON: Unexpected end of JSON input; for one array, add --format json',
  ],
  [
    'list.json',
    '{"a":1}\n{"a":2}\n',
    'list.json, line 2: it is not valid JSON: Unexpected non-whitespace character after JSON; for a value on each line, add --format jsonl',
  ],
  ['list.json', '{"a":1}', 'list.json: it holds one JSON value, not an array of items'],
  ['list.jsonl', '[1e300, "1e400"]\n1e400', 'list.jsonl, line 2: the number 1e400 would be rounded'],
  ['list.txt', Buffer.from('fffe000061000000', 'hex'), 'list.txt, line 1: it is in UTF-32'],
])('%s holding %j is refused', async (name, content, message) => {
  const { code, stderr } = await read(name, content);
  expect([code, stderr.split('\n')]).toEqual([
    2,
    [expect.stringContaining(`threadboard: Cannot read ${message}`), ''],
  ]);
});

test('a line past the limit is refused before it ends', async () => {
  const { child, ended } = startThreadboard(ECHO);
  child.stdin?.write(`ok\n${'x'.repeat(2 ** 24 + 1)}`);
  expect(await ended).toMatchObject({
    code: 2,
    stderr: 'threadboard: Cannot read standard input, line 2: it is longer than the limit of 16 MiB\n',
  });
});

test('a JSON file past the limit is refused by its size', async () => {
  const file = join(tempFolder(), 'big.json');
  writeFileSync(file, '');
  truncateSync(file, 2 ** 27 + 1);
  expect((await threadboard([...ECHO, '-i', file])).stderr).toContain(
    'it is larger than the limit of 128 MiB',
  );
});

test('standard input is answered line by line', async () => {
  const { child, output, ended } = startThreadboard(ECHO);
  child.stdin?.write('a\n');
  await until(() => output.stdout !== '');
  child.stdin?.end('b');
  expect(parseLines((await ended).stdout)).toMatchObject([{ value: 'a' }, { value: 'b' }]);
});

test('lines are the same wherever the chunks are cut', () => {
  const text = fc
    .array(fc.constantFrom('a', 'é', '🙂', '\u0a0d', '\n', '\r', '\r\n'))
    .map((parts) => `${parts.join('')}z`);
  const encode = fc.constantFrom<(text: string) => Buffer>(Buffer.from, utf16le, utf16be);
  const property = fc.property(text, encode, fc.integer({ min: 1, max: 7 }), (text, encode, size) => {
    const bytes = encode(`\ufeff${text}`);
    const reader = new LineReader();
    const blocks = [];
    for (let at = 0; at < bytes.length; at += size)
      blocks.push(...reader.read(bytes.subarray(at, at + size)));
    blocks.push(...reader.read());
    const lines = blocks.flatMap((block) => block.decode().map((line, at) => [block.lineOf(at), line]));
    expect(lines).toEqual(text.split(/\r\n?|\n/).map((line, at) => [at + 1, line]));
    // A quoted cell that spans blocks is made from their bytes, with its line breaks.
    expect(blocks.map(({ bytes }) => bytes).join('')).toBe(`\ufeff${text}`);
  });
  fc.assert(property, { numRuns: 500 });
});
