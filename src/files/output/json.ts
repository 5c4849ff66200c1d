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
  if (ArrayBuffer.isView(value))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
  if (types.isAnyArrayBuffer(value)) return Buffer.from(value).toString('base64');
  if (types.isMap(value) || types.isSet(value)) return [...value];
  if (types.isRegExp(value)) return `${value}`;
  return isError(value) ? { name: value.name, message: value.message } : value;
}

/** Any cloneable value as JSON text. */
export function toJson(root: unknown): string {
  // A replacer makes `JSON.stringify` several times slower, so only the values that need one pay for it.
  if (isPlainData(root)) return JSON.stringify(root);
  if (typeof root !== 'object') return JSON.stringify(toJsonValue(root));
  const ancestors: { value: unknown; replacement: unknown }[] = [];
  return JSON.stringify(root, function (this: Record<string, unknown>, key: string, converted: unknown) {
    const value = this[key];
    if (types.isDate(value)) return converted;
    const replacement = toJsonValue(value);
    if (typeof replacement !== 'object') return replacement;
    while (ancestors.length > 0 && ancestors.at(-1)?.replacement !== this) ancestors.pop();
    if (ancestors.some((ancestor) => ancestor.value === value)) return '[Circular]';
    ancestors.push({ value, replacement });
    return replacement;
  });
}
