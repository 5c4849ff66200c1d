import { types } from 'node:util';
import { isError } from '../../display/text/describe.js';

/** Deeper values take the slow path, which is also how the quick check gets out of a cycle. */
const MAX_PLAIN_DEPTH = 64;
// An object with one of these keys is a wrapper from `move`, and its copy is the value that it wraps.
const PISCINA_VALUE = Symbol.for('Piscina.valueOf');
const TINYPOOL_VALUE = Symbol.for('Tinypool.valueOf');

/** Whether JSON and structured clone both take an object as just its fields. */
export function isPlainObject(value: object): boolean {
  if ('toJSON' in value || PISCINA_VALUE in value || TINYPOOL_VALUE in value) return false;
  const prototype = Object.getPrototypeOf(value);
  return (prototype === Object.prototype || prototype === null) && !Array.isArray(value);
}

function isPlainAt(value: unknown, depth: number): boolean {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true;
  if (typeof value !== 'object') return Number.isFinite(value);
  if (depth > MAX_PLAIN_DEPTH) return false;
  if (Array.isArray(value) && !('toJSON' in value)) {
    for (let at = 0; at < value.length; at++) if (!isPlainAt(value[at], depth + 1)) return false;
    return true;
  }
  if (!isPlainObject(value)) return false;
  for (const key in value) if (!isPlainAt((value as Record<string, unknown>)[key], depth + 1)) return false;
  return true;
}

/**
 * Whether a value holds only what JSON has: plain objects, arrays, strings, finite numbers, booleans and `null`.
 * Such a value formats exactly as its structured copy would, so a worker need not copy it first.
 * This throws only if one of the value's getters does.
 */
export const isPlainData = (value: unknown): boolean => isPlainAt(value, 0);

/** Replaces a value that JSON would drop, refuse or write as `{}`. docs/cli.md lists the replacements. */
export function toJsonValue(value: unknown): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return `${value}`;
  if (typeof value !== 'object' || value === null) return value ?? null;
  if (Array.isArray(value) || isPlainObject(value)) return value;
  if (ArrayBuffer.isView(value))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
  if (types.isAnyArrayBuffer(value)) return Buffer.from(value).toString('base64');
  if (types.isMap(value) || types.isSet(value)) return [...value];
  if (types.isRegExp(value) || types.isBigIntObject(value) || value instanceof URLSearchParams)
    return `${value}`;
  if (isError(value)) return { name: value.name, message: value.message };
  return builtInToJsonValue(value);
}

/** A copy has lost its class unless that is built in, and a built-in class keeps its contents out of its fields. */
function builtInToJsonValue(value: object): unknown {
  if ('toJSON' in value && typeof value.toJSON === 'function') return value.toJSON();
  const type = Reflect.get(value, Symbol.toStringTag);
  if (type === undefined) return value;
  if (type === 'Headers') return [...(value as Headers)];
  throw new TypeError(`A ${type} cannot be written as JSON; return its contents as text or bytes`);
}

/** How a bigint is written: as a string, which no reader rounds, or as bare digits, as a data set has it. */
export type BigintStyle = 'string' | 'digits';

/** `JSON.stringify` with a replacer would do, but Node 20 has no `JSON.rawJSON` for bare digits. */
function writeReplaced(value: unknown, bigints: BigintStyle, ancestors: Set<unknown>): string {
  if (typeof value === 'bigint' && bigints === 'digits') return `${value}`;
  const replacement = toJsonValue(value);
  if (isPlainData(replacement) || types.isBoxedPrimitive(replacement)) return JSON.stringify(replacement);
  if (ancestors.has(value)) return '"[Circular]"';
  ancestors.add(value);
  const isList = Array.isArray(replacement);
  const parts: string[] = [];
  if (isList) for (const entry of replacement) parts.push(writeReplaced(entry, bigints, ancestors));
  else {
    for (const [name, field] of Object.entries(replacement as object))
      parts.push(`${JSON.stringify(name)}:${writeReplaced(field, bigints, ancestors)}`);
  }
  ancestors.delete(value);
  return isList ? `[${parts}]` : `{${parts}}`;
}

/** Matches at least every character that `JSON.stringify` escapes. */
const NEEDS_ESCAPE = /[^ !#-[\]-\ud7ff]/;

/** `JSON.stringify` for a string, which is slow to start for a short one. */
export const quote = (text: string): string => (NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`);

/** Any cloneable value as JSON text. A caller who knows that the value `isPlain` saves a walk through it. */
export function toJson(value: unknown, bigints: BigintStyle = 'string', isPlain = false): string {
  // `JSON.stringify` is slow to start, and many results are one number.
  if (Number.isFinite(value)) return `${value}`;
  if (typeof value === 'string') return quote(value);
  return isPlain || isPlainData(value) ? JSON.stringify(value) : writeReplaced(value, bigints, new Set());
}
