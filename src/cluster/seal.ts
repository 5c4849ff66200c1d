import { reasonOf } from '../display/text/describe.js';
import { uncloneable } from '../engines/engine.js';
import { decode, encode } from '../wire/codec.js';
import type { Failure } from '../wire/messages.js';

/** Encoding a value by itself costs about as much as encoding this many parts. */
const PLAIN_PARTS = 200;

/** Whether a value is small, and has only parts that every Node reads. */
function isPlain(value: object): boolean {
  const parts: unknown[] = [value];
  for (const part of parts) {
    if (typeof part !== 'object' || part === null || part instanceof Date) continue;
    if (!Array.isArray(part) && Object.getPrototypeOf(part) !== Object.prototype) return false;
    if (Array.isArray(part) && part.length > PLAIN_PARTS) return false;
    for (const key in part) if (parts.push(Reflect.get(part, key)) > PLAIN_PARTS) return false;
  }
  return true;
}

/**
 * Sealing encodes a value by itself if another version of Node may fail to decode it, as Node 20 does for a
 * `Float16Array`. Such a failure then does not affect the other values in the same message.
 */
export function seal(value: unknown): unknown {
  return typeof value !== 'object' || value === null || isPlain(value) ? value : encode(value);
}

/** No plain value is a `Buffer`, so each `Buffer` is a sealed value. */
export function unseal(sealed: unknown): unknown {
  return Buffer.isBuffer(sealed) ? decode(sealed) : sealed;
}

export function undecodable(side: 'caller' | 'server', reason: unknown): Failure {
  const message = `the ${side}'s Node ${process.versions.node} cannot decode it: ${reasonOf(reason)}`;
  return uncloneable(new TypeError(message));
}
