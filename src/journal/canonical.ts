import { types } from 'node:util';
import { quote } from '../files/output/json.js';
import { unwrapMoved } from '../wire/moved.js';
import { webObjectToText, webTypeOf } from '../wire/web-objects.js';
import { sha256 } from './digest.js';

/** Longer text is replaced by its hash, so that a value of any size can be serialized. */
const LONG_TEXT = 4096;
const MAX_CACHED_NAMES = 1024;

const hashed = (data: string | Uint8Array): string => `#${sha256(data, 'base64')}`;

/** The items of a batch mostly have the same property names, so each name is quoted once. */
const propertyPrefixes = new Map<string, string>();

function propertyPrefix(key: string | symbol): string {
  if (typeof key === 'symbol') return `Symbol(${JSON.stringify(key.description)}):`;
  let prefix = propertyPrefixes.get(key);
  if (prefix === undefined) {
    prefix = `${JSON.stringify(key)}:`;
    if (propertyPrefixes.size === MAX_CACHED_NAMES) propertyPrefixes.clear();
    if (key.length <= LONG_TEXT) propertyPrefixes.set(key, prefix);
  }
  return prefix;
}

/** Matches the use of a `#field`, or its compiled form: `this` passed to a `WeakMap` or to a helper. */
const PRIVATE_STATE =
  /\.#[\p{L}_$]|(?:\.(?:get|set)|[pP]rivate\w*)\((?:\w+,\s*)?this\s*[,)]|\[native code\]/u;

const isPlainPrototype = (prototype: object | null): boolean =>
  prototype === null ||
  prototype === Object.prototype ||
  (Object.getPrototypeOf(prototype) === null && prototype.constructor?.name === 'Object');

const classNames = new WeakMap<object, string>();

/** Returns the name of a class whose state is all in properties or in a known built-in. Throws for other classes. */
function classNameOf(prototype: object, extendsBuiltIn: boolean): string {
  let name = classNames.get(prototype);
  if (name !== undefined) return name;
  name = String(prototype.constructor?.name);
  for (let link = prototype; !isPlainPrototype(link); link = Object.getPrototypeOf(link)) {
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

/** Serializes one value. Journals store hashes of this text, so it must never change. */
class CanonicalSerializer {
  readonly #copied: boolean;
  readonly #isParsed: boolean;
  /** The first object, whose number is 0. It is kept out of `#numbers`, so that a flat record needs no `Map`. */
  #root: object | undefined;
  #numbers: Map<object, number> | undefined;

  constructor(copied: boolean, isParsed: boolean) {
    this.#copied = copied;
    this.#isParsed = isParsed;
  }

  serialize(value: unknown): string {
    if (typeof value !== 'object' || value === null) return serializePrimitive(value);
    if (this.#isParsed) return Array.isArray(value) ? `[${this.#list(value)}]` : this.#properties(value);
    const earlier = this.#visit(value);
    if (earlier !== undefined) return `@${earlier}`;

    const unwrapped = this.#copied ? unwrapMoved(value) : value;
    if (unwrapped !== value) return this.serialize(unwrapped);
    const prototype = Object.getPrototypeOf(value);
    if (isPlainPrototype(prototype)) return this.#properties(value);
    const builtIn = this.#builtIn(value);
    // A copy loses its class. Node's own objects are the exception: their copies keep state that no property shows.
    if (this.#copied)
      return builtIn ?? (isHandle(value) ? canonicalText(value, false) : this.#properties(value));
    const name = classNameOf(prototype, builtIn !== undefined);
    if (builtIn && name in globalThis) return builtIn;
    return JSON.stringify(name) + (builtIn ?? this.#properties(value));
  }

  /** Numbers an object. Returns its number if it has been visited before. */
  #visit(object: object): number | undefined {
    if (object === this.#root) return 0;
    if (this.#root === undefined) {
      this.#root = object;
      return undefined;
    }
    this.#numbers ??= new Map();
    const number = this.#numbers.get(object);
    if (number === undefined) this.#numbers.set(object, this.#numbers.size + 1);
    return number;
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
    const webType = webTypeOf(value);
    if (webType) return `${webType}(${this.serialize(webObjectToText(webType, value))})`;
    const [name, parts] = contentsOfBuiltIn(value) ?? [];
    return parts && `${name}(${this.#list(parts)})${this.#properties(value)}`;
  }

  #list(values: Iterable<unknown>): string {
    let text = '';
    for (const value of values) {
      text += `${this.serialize(value)},`;
      if (text.length > LONG_TEXT) text = hashed(text);
    }
    return text;
  }

  /** The order of the properties counts, because a worker can observe it. */
  #properties(object: object): string {
    let text = '';
    for (const key of this.#copied ? Object.keys(object) : Reflect.ownKeys(object)) {
      text += `${propertyPrefix(key)}${this.serialize((object as Record<PropertyKey, unknown>)[key])},`;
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

function contentsOfBuiltIn(value: object): [name: string, parts: Iterable<unknown>] | undefined {
  if (types.isDate(value)) return ['Date', [value.getTime()]];
  if (types.isRegExp(value)) return ['RegExp', [value.source, value.flags]];
  if (types.isMap(value)) return ['Map', value];
  if (types.isSet(value)) return ['Set', value];
  if (types.isBoxedPrimitive(value)) return ['Object', [value.valueOf()]];
  return undefined;
}

function serializePrimitive(value: unknown): string {
  switch (typeof value) {
    case 'string':
      return value.length > LONG_TEXT ? `String${hashed(Buffer.from(value, 'utf16le'))}` : quote(value);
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
 * Returns text that two values share only if they are equal, on any version of Node. `v8.serialize` cannot be used,
 * because its bytes depend on how the engine happens to store a value.
 *
 * With `copied`, whatever a structured clone drops is ignored. Throws if a part of the value cannot be inspected.
 * A value that `isParsed` from a file holds only plain objects and full arrays, each once, so those checks are skipped.
 */
export function canonicalText(value: unknown, copied: boolean, isParsed = false): string {
  return typeof value === 'object'
    ? new CanonicalSerializer(copied, isParsed).serialize(value)
    : serializePrimitive(value);
}
