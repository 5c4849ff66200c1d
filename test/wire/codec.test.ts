import { createSecretKey } from 'node:crypto';
import { serialize } from 'node:v8';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decode, encode } from '../../src/wire/codec.js';

const roundTrip = <Value>(value: Value) => decode(encode(value)) as Value;

test('any value comes back as structured clone gives it', () => {
  const values = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withSparseArray: true,
    stringUnit: 'binary',
  });
  fc.assert(
    fc.property(values, (value) => void expect(roundTrip(value)).toEqual(structuredClone(value))),
    { seed: 1, numRuns: 300 },
  );
});

test('a Buffer stays a Buffer, and takes nothing else of its pool along', () => {
  const [, bytes] = [Buffer.from('a secret'), Buffer.from('hi')];
  expect(encode(bytes).includes('secret')).toBe(false);
  expect(roundTrip({ bytes })).toStrictEqual({ bytes });
  expect(roundTrip(bytes).buffer.byteLength).toBe(2);
  expect(roundTrip(Buffer.alloc(0))).toStrictEqual(Buffer.alloc(0));
});

test('views keep their offsets, and the buffer that they share', () => {
  const { buffer } = Float64Array.of(1, 2, 3);
  const [floats, view] = roundTrip([new Float64Array(buffer, 8, 2), new DataView(buffer, 16, 8)] as const);
  expect([[...floats], floats.byteOffset, view.byteOffset, view.byteLength]).toEqual([[2, 3], 8, 16, 8]);
  expect(view.buffer).toBe(floats.buffer);
});

test('a URL stays a URL, and the value that holds it is left as it was', () => {
  const url = new URL('file:///a%20b');
  const value = { url, list: [url, new URLSearchParams('a=1')], bytes: Buffer.from('hi'), empty: {} };
  const copy = roundTrip(value);
  expect(copy).toStrictEqual(value);
  expect([copy.url.href, `${copy.list[1]}`, copy.list[0] === copy.url]).toEqual([url.href, 'a=1', true]);
  expect(value.url).toBe(url);
});

test('the stored form of a URL never changes', () => {
  const stored = Buffer.concat([Buffer.from('ff0f5c2009', 'hex'), Buffer.from('file:///a')]);
  expect(decode(stored)).toStrictEqual(new URL('file:///a'));
});

test('what is held twice is one object again', () => {
  const bytes = Buffer.from('hi');
  const value: unknown[] = [bytes, bytes];
  value.push(value);
  const copy = roundTrip(value);
  expect(copy[1]).toBe(copy[0]);
  expect(copy[2]).toBe(copy);
});

test('a decoded value shares no memory with the bytes that it came from', () => {
  const value = [Buffer.from('hi'), Uint8Array.of(1)];
  for (const bytes of [encode(value), serialize(value)]) {
    const copy = decode(bytes);
    bytes.fill(0);
    expect(copy).toStrictEqual(value);
  }
});

test('it reads each kind of view that `v8.serialize` writes', () => {
  const numbers = [
    Int8Array,
    Uint8Array,
    Uint8ClampedArray,
    Int16Array,
    Uint16Array,
    Int32Array,
    Uint32Array,
  ];
  const views = [...numbers, Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView].map(
    (View) => Reflect.construct(View, [Uint8Array.of(1, 2, 3, 4, 5, 6, 7, 8).buffer]),
  );
  expect(decode(serialize(views))).toStrictEqual(views);
});

test.each([
  ['a function', () => {}, 'could not be cloned'],
  ['shared memory', new SharedArrayBuffer(1), 'SharedArrayBuffer'],
  ['a Blob', new Blob(['a']), 'a Blob cannot leave its process'],
  ['a key', new Map([[1, [createSecretKey(Buffer.of(1))]]]), 'cannot leave its process'],
])('%s is refused', (_kind, value, reason) => {
  expect(() => encode({ value })).toThrow(reason);
});

test('what only looks empty is no handle', () => {
  const value = [
    {},
    new (class Empty {})(),
    Object.create(null),
    new Map(),
    new Date(0),
    /a/,
    new Error(),
    [],
  ];
  expect(roundTrip(value)).toEqual(structuredClone(value));
});

test('bytes that are cut short are refused', () => {
  const bytes = encode({ bytes: Buffer.from('hello'), floats: Float32Array.of(1) });
  for (let length = 0; length < bytes.length; length++)
    expect(() => decode(bytes.subarray(0, length))).toThrow();
});
