import { inspect, types } from 'node:util';

/** Any value as text, without throwing. `null` and `undefined` are empty, and plain objects go through `inspect`. */
export function toText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (value === undefined || value === null) return '';
  try {
    const text = String(value);
    if (text !== '[object Object]') return text;
  } catch {
    // It has no `toString`, or one that throws.
  }
  return inspect(value, { breakLength: Infinity, compact: true, customInspect: false });
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

/** A message for any thrown value. */
export function reasonOf(thrown: unknown): string {
  return isError(thrown) ? toText(thrown.message || thrown.name) : toText(thrown) || inspect(thrown);
}
