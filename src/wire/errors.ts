import { inspect } from 'node:util';
import { isError } from '../display/text/describe.js';
import { copyValue } from './copy.js';

/** A thrown value in a form that structured clone keeps whole. Structured clone itself drops an error's name and fields. */
export type PackedError =
  | { value: unknown }
  | { name: string; message: string; stack?: string; fields: PackedField[] }
  | { list: PackedError[] };

type PackedField = [name: string, value: PackedError, enumerable: boolean];

const BUILT_IN = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError, AggregateError];

/** A chain of causes is followed this far. */
const MAX_DEPTH = 16;

function packValue(value: unknown): PackedError {
  try {
    return { value: copyValue(value) };
  } catch {
    return { value: inspect(value) };
  }
}

export function packError(thrown: unknown, outer: unknown[] = []): PackedError {
  if (outer.includes(thrown) || outer.length > MAX_DEPTH) return { value: '[Circular]' };
  const pack = (inner: unknown): PackedError => packError(inner, [...outer, thrown]);
  if (Array.isArray(thrown) && thrown.some(isError)) return { list: thrown.map(pack) };
  if (!isError(thrown)) return packValue(thrown);

  const fields: PackedField[] = [];
  for (const [name, field] of Object.entries(Object.getOwnPropertyDescriptors(thrown))) {
    if (name === 'name' || name === 'message' || name === 'stack') continue;
    try {
      fields.push([name, pack(Reflect.get(thrown, name)), field.enumerable === true]);
    } catch {
      // A getter that throws has no value to carry.
    }
  }
  const stack = typeof thrown.stack === 'string' ? thrown.stack : undefined;
  return { name: String(thrown.name), message: String(thrown.message), stack, fields };
}

export function unpackError(packed: PackedError): unknown {
  if ('value' in packed) return packed.value;
  if ('list' in packed) return packed.list.map(unpackError);

  const error = new Error(packed.message);
  const define = (name: string, value: unknown, enumerable = false): void => {
    Object.defineProperty(error, name, { value, enumerable, writable: true, configurable: true });
  };
  const builtIn = BUILT_IN.find(({ name }) => name === packed.name);
  if (builtIn) Object.setPrototypeOf(error, builtIn.prototype);
  if (error.name !== packed.name) define('name', packed.name);
  define('stack', packed.stack);
  for (const [name, value, enumerable] of packed.fields) define(name, unpackError(value), enumerable);
  return error;
}

/** `frames` are the lines of the task's stack. The stack of the code that makes this error would tell the user nothing. */
export function timeoutError(timeout: number, frames: readonly string[] = []): Error {
  const error = new DOMException(`timed out after ${timeout} ms`, 'TimeoutError');
  error.stack = [`${error}`, ...frames].join('\n');
  return error;
}
