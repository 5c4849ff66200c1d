import { createSecretKey } from 'node:crypto';
import { expect, test } from 'vitest';
import { resultFormatter } from '../../../src/files/output/formatter.js';
import { toJson } from '../../../src/files/output/json.js';
import { writeTable } from '../writers/support.js';

test('web objects are written with their contents', () => {
  const value = {
    url: new URL('https://example.com/a?b'),
    query: new URLSearchParams({ a: '1 2' }),
    headers: new Headers({ a: 'b' }),
  };
  expect(JSON.parse(toJson(value))).toEqual({ url: value.url.href, query: 'a=1+2', headers: [['a', 'b']] });
  expect(writeTable([{ index: 0, item: 0, ok: true, value }]).split('\n')[1]).toBe(
    '0,true,https://example.com/a?b,a=1+2,"[[""a"",""b""]]",',
  );
});

test.each([
  ['Blob', new Blob(['a'])],
  ['KeyObject', createSecretKey(Buffer.from('a'))],
])('a %s is refused, not written as {}', (name, value) => {
  expect(() => toJson([value])).toThrow(`A ${name} cannot be written as JSON`);
});

test('a result of undefined or null is no record', () => {
  const records = resultFormatter({ format: 'records' });
  expect([undefined, null, 0, ''].map((value) => records.format(0, undefined, value))).toEqual([
    '',
    '',
    '0\n',
    '""\n',
  ]);
});

test('a bigint keeps its digits in an item and in a record, and is a string in a value', () => {
  const tweet = { id: 1234567890123456789n, replies: [-9007199254740993n], text: '1n' };
  const digits = '{"id":1234567890123456789,"replies":[-9007199254740993],"text":"1n"}';
  const lines = resultFormatter({ format: 'jsonl' });
  expect(lines.format(0, lines.prepare(tweet), 7n)).toBe(
    `{"index":0,"item":${digits},"ok":true,"value":"7"}\n`,
  );
  expect(resultFormatter({ format: 'records' }).format(0, undefined, [tweet, 7n])).toBe(`${digits}\n7\n`);
});
