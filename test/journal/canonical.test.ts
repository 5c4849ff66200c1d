import { createSecretKey } from 'node:crypto';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { move } from 'piscina';
import { expect, test } from 'vitest';
import { canonicalText } from '../../src/journal/canonical.js';

class Point {
  x = 1;
}
class Spot {
  x = 1;
}
class Path extends Array {}

function distinctValues() {
  const shared = {};
  const cycle: unknown[] = [];
  const long = 'x'.repeat(5000);
  return [
    ...[0, -0, 1, 1n, '1', '1n', Number.NaN, null, undefined, 'null', true, '', '\ud800', '\ud801', '\ufffd'],
    ...[
      `${long}\ud800`,
      `${long}\ud801`,
      [1, long, long],
      [2, long, long],
      Array(3000).fill(1),
      Array(3001).fill(1),
    ],
    ...[
      [],
      [undefined],
      Array(1),
      [[]],
      ['a', 'b'],
      ['a","b'],
      Object.assign([], { a: 1 }),
      cycle.push(cycle) && cycle,
    ],
    ...[
      {},
      { a: undefined },
      { a: 1, b: 2 },
      { b: 2, a: 1 },
      [shared, shared],
      [{}, {}],
      Object(1),
      Object('1'),
    ],
    ...[new Date(0), new Date(1), /a/, /a/g, new Map(), new Set(), new Map([[1, 2]]), new Set([[1, 2]])],
    ...[Buffer.of(1), Buffer.of(2), Uint8Array.of(1), Int8Array.of(1), Uint8Array.of(1).buffer],
    ...[
      new URL('file:///a'),
      new URL('file:///b'),
      'file:///a',
      new URLSearchParams('a=1'),
      new URLSearchParams(),
      new Headers({ a: '1' }),
      new Headers({ a: '2' }),
    ],
    ...[new Error('a'), new Error('b'), new TypeError('a'), Object.assign(new Error('a'), { code: 1 })],
  ];
}

test.each([true, false])(
  'values that differ are serialized differently, and equal ones alike (copied: %s)',
  (copied) => {
    const texts = distinctValues().map((value) => canonicalText(value, copied));
    expect(texts.filter((text, at) => texts.indexOf(text) !== at)).toEqual([]);
    expect(distinctValues().map((value) => canonicalText(value, copied))).toEqual(texts);
  },
);

test('how the engine holds a value does not count', () => {
  const holey = Array(2);
  holey.fill(0.5).fill(1);
  const held = [
    holey,
    '🙂ab'.slice(2),
    Buffer.from('abc').subarray(1),
    runInNewContext('({ a: [new Date(0)] })'),
  ];
  expect(canonicalText(held, false)).toBe(
    canonicalText([[1, 1], 'ab', Buffer.from('bc'), { a: [new Date(0)] }], false),
  );
});

test('classes and hidden properties count on this thread, but not in a copy', () => {
  const values = [
    { x: 1 },
    new Point(),
    new Spot(),
    { x: 1, [Symbol('id')]: 1 },
    Object.defineProperty({ x: 1 }, 'id', { value: 1 }),
    [],
    new Path(),
  ];
  expect(new Set(values.map((value) => canonicalText(value, false))).size).toBe(7);
  expect(new Set(values.map((value) => canonicalText(value, true))).size).toBe(2);
});

test('a value that `Piscina.move` has wrapped is serialized as what the worker gets', () => {
  for (const make of [() => Uint8Array.of(1), () => Uint8Array.of(2).buffer]) {
    expect(canonicalText({ part: move(make()) }, true)).toBe(canonicalText({ part: make() }, true));
  }
});

class Account {
  name = 'same';
  #id = Math.random();
  get id() {
    return this.#id;
  }
}
const ids = new WeakMap();
class Compiled {
  constructor() {
    ids.set(this, Math.random());
  }
}

test.each([
  ['a function', { run() {} }],
  ['a symbol', Symbol('a')],
  ['an instance of Account, which has private state', [new Account()]],
  ['an instance of Savings, which has private state', new (class Savings extends Account {})()],
  ['an instance of Compiled, which has private state', new Compiled()],
  ['an instance of Promise', Promise.resolve(1)],
  ['an instance of', new Blob(['a'])],
  ['', new Request('file:///a')],
  ['an object that inherits its contents', Object.create({ a: 1 })],
])('a value that holds %s cannot be serialized', (reason, value) => {
  expect(() => canonicalText(value, false)).toThrow(`it holds ${reason}`);
});

test("nor can Node's handles, which keep their state in a copy", () => {
  for (const handle of [new Blob(['a']), createSecretKey(Buffer.of(1))]) {
    expect(() => canonicalText(handle, true)).toThrow('it holds an instance of');
  }
});

test('a parsed record has the text of its value', () => {
  const property = fc.property(fc.json(), (json) => {
    const record = JSON.parse(`[${json},{"__proto__":1,"7":-0}]`);
    expect(canonicalText(record, true, true)).toBe(canonicalText(record, true));
  });
  fc.assert(property, { seed: 30 });
});
