import { types } from 'node:util';
import { lazy } from '../base/lazy.js';
import { MOVED_VALUE } from '../wire/copy.js';

const crypto = lazy<typeof import('node:crypto')>('node:crypto');

/** Longer text is replaced by its hash, so that a value of any size can be spelt. */
const LONG_TEXT = 4096;

/** The first `bytes` of a SHA-256, one to a character. */
export function digest(data: string | Uint8Array, bytes: number): string {
  return crypto().hash('sha256', data, 'binary').slice(0, bytes);
}

const hashed = (data: string | Uint8Array): string => `#${crypto().hash('sha256', data, 'base64')}`;

/** A `#field`, or `this` handed to a `WeakMap` or a helper, which is what compilers make of one. */
const PRIVATE_STATE =
  /\.#[\p{L}_$]|(?:\.(?:get|set)|[pP]rivate\w*)\((?:\w+,\s*)?this\s*[,)]|\[native code\]/u;

const isRoot = (prototype: object | null): boolean =>
  prototype === null ||
  prototype === Object.prototype ||
  (Object.getPrototypeOf(prototype) === null && prototype.constructor?.name === 'Object');

const classNames = new WeakMap<object, string>();

/** The name of a class that adds only properties, to `Object` or else to a known built-in. Throws for any other. */
function classNameOf(prototype: object, extendsBuiltIn: boolean): string {
  let name = classNames.get(prototype);
  if (name !== undefined) return name;
  name = String(prototype.constructor?.name);
  for (let link = prototype; !isRoot(link); link = Object.getPrototypeOf(link)) {
    if (!Object.hasOwn(link, 'constructor'))
      throw new TypeError('it holds an object that inherits its contents');
    if (extendsBuiltIn && link.constructor.name in globalThis) break;
    const members = Object.values(Object.getOwnPropertyDescriptors(link));
    const code = members
      .flatMap(({ value, get }) => [value, get])
      .filter((part) => typeof part === 'function');
    if (code.some((part) => PRIVATE_STATE.test(Function.prototype.toString.call(part)))) {
      throw new TypeError(`it holds an instance of ${name}, which has private state`);
    }
  }
  classNames.set(prototype, name);
  return name;
}

/** Spells one value. Journals hold the hashes of these spellings, so they never change. */
class Speller {
  readonly #copied: boolean;
  readonly #seen = new Map<object, number>();

  constructor(copied: boolean) {
    this.#copied = copied;
  }

  spell(value: unknown): string {
    if (typeof value !== 'object' || value === null) return spellPrimitive(value);
    const earlier = this.#seen.get(value);
    if (earlier !== undefined) return `@${earlier}`;
    this.#seen.set(value, this.#seen.size);

    if (this.#copied && MOVED_VALUE in value && value[MOVED_VALUE] !== value)
      return this.spell(value[MOVED_VALUE]);
    const prototype = Object.getPrototypeOf(value);
    if (isRoot(prototype)) return this.#properties(value);
    const builtIn = this.#builtIn(value);
    // A copy has no class. But Node's own objects cross with state that no ordinary property shows.
    if (this.#copied) return builtIn ?? (isHandle(value) ? spell(value, false) : this.#properties(value));
    const name = classNameOf(prototype, builtIn !== undefined);
    if (builtIn && name in globalThis) return builtIn;
    return JSON.stringify(name) + (builtIn ?? this.#properties(value));
  }

  #builtIn(value: object): string | undefined {
    if (Array.isArray(value)) {
      const keys = Object.keys(value);
      const dense =
        keys.length === value.length && (keys.length === 0 || keys.at(-1) === `${keys.length - 1}`);
      return dense
        ? `[${this.#list(value)}]`
        : `Array${this.#list([value.length])}${this.#properties(value)}`;
    }
    if (ArrayBuffer.isView(value)) {
      const name = Buffer.isBuffer(value) ? 'Buffer' : (Reflect.get(value, Symbol.toStringTag) as string);
      return name + hashed(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    }
    if (types.isAnyArrayBuffer(value)) return `ArrayBuffer${hashed(new Uint8Array(value))}`;
    if (types.isNativeError(value)) {
      return `Error(${this.#list([value.name, value.message, value.cause, Reflect.get(value, 'errors'), { ...value }])})`;
    }
    if (value instanceof URL) return `URL(${this.spell(value.href)})`;
    if (value instanceof URLSearchParams) return `URLSearchParams(${this.spell(`${value}`)})`;
    const [name, parts] = partsOf(value) ?? [];
    return parts && `${name}(${this.#list(parts)})${this.#properties(value)}`;
  }

  #list(values: Iterable<unknown>): string {
    let text = '';
    for (const value of values) {
      text += `${this.spell(value)},`;
      if (text.length > LONG_TEXT) text = hashed(text);
    }
    return text;
  }

  /** In their own order, as a worker can see it. */
  #properties(object: object): string {
    let text = '';
    for (const key of this.#copied ? Object.keys(object) : Reflect.ownKeys(object)) {
      const name =
        typeof key === 'string' ? JSON.stringify(key) : `Symbol(${JSON.stringify(key.description)})`;
      text += `${name}:${this.spell(Reflect.get(object, key))},`;
      if (text.length > LONG_TEXT) text = hashed(text);
    }
    return `{${text}}`;
  }
}

function isHandle(value: object): boolean {
  return (
    value instanceof MessagePort ||
    Object.prototype.toString.call(value) !== '[object Object]' ||
    (Object.keys(value).length === 0 && Object.getOwnPropertySymbols(value).length > 0)
  );
}

function partsOf(value: object): [name: string, parts: Iterable<unknown>] | undefined {
  if (types.isDate(value)) return ['Date', [value.getTime()]];
  if (types.isRegExp(value)) return ['RegExp', [value.source, value.flags]];
  if (types.isMap(value)) return ['Map', value];
  if (types.isSet(value)) return ['Set', value];
  if (types.isBoxedPrimitive(value)) return ['Object', [value.valueOf()]];
  return undefined;
}

function spellPrimitive(value: unknown): string {
  switch (typeof value) {
    case 'string':
      return value.length > LONG_TEXT
        ? `String${hashed(Buffer.from(value, 'utf16le'))}`
        : JSON.stringify(value);
    case 'bigint':
      return `${value}n`;
    case 'function':
    case 'symbol':
      throw new TypeError(`it holds a ${typeof value}`);
    default:
      return Object.is(value, -0) ? '-0' : `${value}`;
  }
}

/**
 * Text that two values share only if they are equal, on any Node. `v8.serialize` does not give that: its bytes
 * depend on how the engine happens to hold a value. With `copied`, what a structured clone drops does not count.
 * Throws the reason if a part of the value cannot be seen.
 */
export function spell(value: unknown, copied: boolean): string {
  return typeof value === 'object' ? new Speller(copied).spell(value) : spellPrimitive(value);
}
