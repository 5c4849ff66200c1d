import fc from 'fast-check';

class Point {
  x = 1;
  get twice() {
    return this.x * 2;
  }
}

const scalar = fc.oneof(
  fc.double(),
  fc.integer(),
  fc.bigInt(),
  fc.string({ unit: 'binary', maxLength: 6 }),
  fc.constantFrom(undefined, null, true, -0, '\ud800'),
);

const ODD_KEYS = ['\\', '\n', '"', '', '\ud800'];

type Fill = (parts: unknown[]) => void;
const keyed = (target: object, keys: string[]): [object, Fill] => [
  target,
  (parts) => {
    for (const [at, value] of parts.entries())
      Object.defineProperty(target, keys[at], {
        value,
        enumerable: true,
        writable: true,
        configurable: true,
      });
  },
];

/** Each makes an object from some bytes and a buffer that several may share, and says how to put parts into it. */
const KINDS: Record<string, (bytes: number[], shared: ArrayBuffer) => [object, Fill?]> = {
  object: () => keyed({}, ['a', '__proto__', '7', 'constructor']),
  oddKeys: ([first = 0, second = 0]) => keyed({}, ['a', ODD_KEYS[first % 5], ODD_KEYS[second % 5], 'd']),
  bare: () => keyed(Object.create(null), ['a', 'b', 'c', 'd']),
  instance: () => keyed(new Point(), ['a', 'b', 'c', 'd']),
  array: () => keyed([], ['0', '1', '2', '3']),
  sparse: () => keyed(new Array(5), ['1', 'extra', '3', 'more']),
  map() {
    const map = new Map();
    return [map, ([a, b, c, d]) => map.set(a, b).set(c, d)];
  },
  set() {
    const set = new Set();
    return [set, ([a, b, c]) => set.add(a).add(b).add(c)];
  },
  error: (bytes) => [new RangeError('bad', { cause: { bytes: Buffer.from(bytes) } })],
  date: ([time = 0]) => [new Date(time)],
  pattern: (bytes) => [new RegExp(`a{${bytes.length}}`, 'gi')],
  boxed: ([number = 0]) => [Object(number)],
  buffer: (bytes) => [Buffer.from(bytes)],
  largeBuffer: ([byte]) => [Buffer.alloc(40_000, byte).subarray(7, 20_000)],
  memory: (_, shared) => [shared],
  bytes: (bytes) => [Uint8Array.from(bytes)],
  floats: (_, shared) => [new Float64Array(shared, 8, 2)],
  bigints: (_, shared) => [new BigInt64Array(shared, 16, 1)],
  view: (_, shared) => [new DataView(shared, 3, 9)],
};

/** Recipes for values of every cloneable type, which nest, share parts with one another, and hold cycles. */
export const recipes = fc.array(
  fc.record({
    kind: fc.constantFrom(...Object.keys(KINDS)),
    bytes: fc.array(fc.nat(255), { maxLength: 5 }),
    parts: fc.array(fc.oneof(fc.record({ link: fc.nat(99) }), fc.record({ scalar })), { maxLength: 4 }),
  }),
  { minLength: 1, maxLength: 60, size: 'max' },
);

export function build(recipe: typeof recipes extends fc.Arbitrary<infer Recipe> ? Recipe : never): unknown[] {
  const shared = new ArrayBuffer(32);
  const made = recipe.map(({ kind, bytes }) => KINDS[kind](bytes, shared));
  const values = made.map(([value]) => value);
  const partsOf = (at: number) =>
    recipe[at].parts.map((part) => ('link' in part ? values[part.link % values.length] : part.scalar));
  for (const [at, [, fill]] of made.entries()) fill?.(partsOf(at));
  return [...values, ...partsOf(0)];
}

function partsOf(value: object): [name: unknown, part: unknown][] {
  if (Buffer.isBuffer(value)) return [];
  if (ArrayBuffer.isView(value)) return [[`${value.byteOffset}+${value.byteLength}`, value.buffer]];
  if (value instanceof Map) return [...[...value].flat().entries()];
  if (value instanceof Set) return [...[...value].entries()];
  return value instanceof Error ? [['cause', value.cause]] : Object.entries(value);
}

/** Node's own structured clone, with `Buffer`s kept. It owes nothing to the library's. */
export function referenceCopy<Value>(value: Value): Value {
  const seen = new Set();
  const restore = (from: unknown, to: unknown) => {
    if (Object(from) !== from || seen.has(from)) return;
    seen.add(from);
    if (Buffer.isBuffer(from)) Object.setPrototypeOf(to, Buffer.prototype);
    const copies = partsOf(to as object);
    for (const [at, [, part]] of partsOf(from as object).entries()) restore(part, copies[at][1]);
  };
  const copy = structuredClone(value);
  restore(value, copy);
  return copy;
}

/** All that can be told of a value, down to which of its parts are one and the same. */
export function picture(value: unknown, numbers = new Map<unknown, number>()): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (numbers.has(value)) return { same: numbers.get(value) };
  numbers.set(value, numbers.size);
  const isBytes = Buffer.isBuffer(value) || value instanceof ArrayBuffer;
  const isText = [Date, RegExp, Number, Error].some((type) => value instanceof type);
  return {
    type: Object.getPrototypeOf(value).constructor.name,
    holds: isBytes ? Buffer.from(value as Buffer).toString('base64') : isText && `${value.valueOf()}`,
    length: Array.isArray(value) && value.length,
    parts: partsOf(value).map(([name, part]) => [name, picture(part, numbers)]),
  };
}
