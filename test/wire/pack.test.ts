import { createSecretKey } from 'node:crypto';
import { BlockList } from 'node:net';
import { MessageChannel } from 'node:worker_threads';
import fc from 'fast-check';
import { move } from 'piscina';
import { Tinypool } from 'tinypool';
import { expect, test } from 'vitest';
import { ByteWriter } from '../../src/wire/byte-writer.js';
import { copyValue } from '../../src/wire/copy.js';
import { Bytes } from '../../src/wire/format.js';
import { movedWith } from '../../src/wire/moved.js';
import { pack } from '../../src/wire/pack.js';
import { unpack } from '../../src/wire/unpack.js';
import { range } from '../support/pools.js';
import { build, picture, recipes, referenceCopy } from '../support/values.js';

const roundTrip = <Value>(value: Value) => unpack(pack(value)) as Value;

test('any value comes back as structured clone gives it, with its Buffers', () => {
  const property = fc.property(recipes, (recipe) => {
    const values = build(recipe);
    expect(picture(roundTrip(values))).toStrictEqual(picture(referenceCopy(values)));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('numbers and bigints at the edges of their forms survive', () => {
  const numbers = [0, -0, 2 ** 31 - 1, 2 ** 31, -(2 ** 31), -(2 ** 31) - 1, 0.1, Number.NaN, -Infinity];
  const values = [...numbers, 0n, -1n, 2n ** 1023n - 1n, 2n ** 1023n, -(7n ** 2000n)];
  expect(roundTrip(values)).toStrictEqual(values);
});

test('strings of every length and width survive', () => {
  const lengths = [0, 1, 63, 64, 65, 1023, 1025, 2049, 16_383, 16_384];
  const texts = lengths.flatMap((length) =>
    ['', 'é', 'Ā', '\ud800', '🙂', '\ufeff', '\0'].flatMap((odd) => [
      odd + 'a'.repeat(length),
      'b'.repeat(length) + odd,
    ]),
  );
  // A large array of nothing but strings is attached, so only the number makes the packer write them.
  expect(roundTrip([...texts, 0])).toStrictEqual([...texts, 0]);
  expect(roundTrip(texts)).toStrictEqual(texts);
});

test('text is written whole where there is over 2 GiB of room', () => {
  // The system gives no memory to pages that stay untouched.
  const bytes = new Bytes(new ArrayBuffer(2 ** 31 + 4096));
  const writer = new ByteWriter();
  writer.writeInto(bytes, 0, bytes.buffer.length);
  writer.string('narrow');
  writer.utf8(' and plain');
  expect(bytes.buffer.toString('latin1', 5, writer.end)).toBe('narrow and plain');
});

test('an array of strings is attached only if it is too large for the log, and survives either way', () => {
  const [words, pages] = [range(1000).map(String), range(20).map((at) => `${at}é🙂`.repeat(1000))];
  expect(pack(words).attachments).toBeUndefined();
  expect(pack(pages).attachments?.values).toEqual([pages]);
  const copy = roundTrip({ words, pages, again: pages, mixed: [...pages, 0] });
  expect(copy).toStrictEqual({ words, pages, again: pages, mixed: [...pages, 0] });
  expect(copy.again).toBe(copy.pages);
});

test('an array keeps its holes and its named properties', () => {
  const arrays = [
    [undefined, 1],
    new Array(3),
    Object.assign(new Array(2), { 1: 'a', extra: 'b' }),
    /b/.exec('abc'),
  ];
  expect(picture(roundTrip(arrays))).toStrictEqual(picture(structuredClone(arrays)));
});

test.each([['"]; throw 1; //', '\u2028', '\\', '\ud800', '', '7', 'toString'], ['__proto__']])(
  'many objects with the same odd keys keep those keys, and their cycles (%#)',
  (...keys) => {
    const objects = range(500).map((at) => {
      const object = Object.fromEntries(keys.map((key) => [key, { at }]));
      return Object.assign(object, { self: object });
    });
    expect(picture(roundTrip(objects))).toStrictEqual(picture(objects));
  },
);

test('a getter is read once, and may itself pack a value', () => {
  let reads = 0;
  const value = {
    before: 'a',
    get counted() {
      return copyValue({ reads: ++reads });
    },
    after: new Map([[1, 2]]),
  };
  expect(roundTrip(value)).toEqual({ before: 'a', counted: { reads: 1 }, after: new Map([[1, 2]]) });
});

class Holder {
  constructor(readonly held: unknown) {}
}

test.each([
  ['onDone', { onDone() {} }],
  ['pending', { pending: Object.assign(Promise.resolve(), { id: 1 }) }],
  ['[1].a["b c"][0]', [0, { a: { 'b c': [Symbol('s')] } }]],
  ["byName.get('ann').held", { byName: new Map([['ann', new Holder(new WeakMap())]]) }],
  ['error.cause[0]', { error: new Error('failed', { cause: new Set([Promise.resolve()]) }) }],
])('an uncloneable part is named by its path, %s', (path, value) => {
  expect(() => pack(value)).toThrow(`at \`${path}\`, `);
  expect(roundTrip({ next: 1 })).toEqual({ next: 1 });
});

test('an instance may hold a URL, or a port that is transferred', () => {
  const url = new URL('file:///a');
  expect(roundTrip(new (class extends Holder {})(url))).toStrictEqual({ held: url });
  const { port1 } = new MessageChannel();
  const packed = pack(new (class extends Holder {})(port1), [port1]);
  expect(unpack(packed).held).toBe(port1);
  port1.close();
});

test.each([
  ['Piscina', move],
  ['Tinypool', Tinypool.move],
])('a value from %s.move is unwrapped and transferred', (_name, wrap) => {
  const bytes = Uint8Array.of(1, 2);
  const moved = wrap(bytes);
  const packed = pack(moved, movedWith(moved));
  expect(unpack(packed)).toStrictEqual(bytes);
  expect(packed.attachments?.transfers[0]).toBe(bytes.buffer);
});

test('a packed value is unchanged by later writes to the original, and by sending it', () => {
  const value = { small: Buffer.alloc(4, 1), large: Buffer.alloc(100_000, 1) };
  const packed = pack(value);
  for (const bytes of Object.values(value)) bytes.fill(2);
  structuredClone(0, { transfer: packed.forSending().attachments?.copies });
  const { small, large } = unpack(packed);
  expect([small.equals(Buffer.alloc(4, 1)), large.equals(Buffer.alloc(100_000, 1))]).toEqual([true, true]);
});

test('objects still survive once there is no room for more shapes', () => {
  const objects = range(8000).map((at) => ({ [`key ${at}`]: at }));
  expect(roundTrip(objects)).toEqual(objects);
});

test.each([new Map([[1, 2]]), new Set([1]), new Date(5), new RangeError('mine'), /a/g])(
  'an object that only has the prototype of %o does not spoil the real ones',
  (real) => {
    const lookalike = Object.assign(Object.create(Object.getPrototypeOf(real)), { a: 1 });
    expect(roundTrip([lookalike, real])).toStrictEqual([{ a: 1 }, real]);
  },
);

test.each([new Blob(['abc']), new BlockList(), createSecretKey(Buffer.from('key'))])(
  'an object that only has the prototype of %o does not turn the real ones into plain objects',
  (real) => {
    expect(roundTrip(Object.create(Object.getPrototypeOf(real)))).toStrictEqual({});
    expect(roundTrip(real)).toBeInstanceOf(real.constructor);
  },
);

test('the size of a value is a whole number, because it becomes a weight', () => {
  expect(pack(16n ** 300n).size % 1).toBe(0);
});
