import { types } from 'node:util';
import { reasonOf } from '../display/text/describe.js';
import { isScalar, pack } from './pack.js';
import type { PackedValue } from './packed-value.js';
import { unpack } from './unpack.js';

/** Copies a value as sending it to a worker would. Throws if the value cannot be cloned. */
export function copyValue(value: unknown): unknown {
  return isScalar(value) ? value : unpack(pack(value));
}

/** Packs the argument of `job.send`. */
export function packMessage(message: unknown): PackedValue {
  try {
    return pack(message);
  } catch (cause) {
    throw new TypeError(`\`job.send\` cannot send this message: ${reasonOf(cause)}`, { cause });
  }
}

/** A value and every object in it, in an order that is the same for a structured clone of the value. */
export function objectsIn(value: unknown): unknown[] {
  const found = new Set([value]);
  for (const part of found) {
    if (typeof part !== 'object' || part === null || ArrayBuffer.isView(part)) continue;
    const inner = types.isMap(part) ? [...part].flat() : types.isSet(part) ? part : Object.values(part);
    for (const entry of inner) if (typeof entry === 'object') found.add(entry);
    if (types.isNativeError(part)) found.add(part.cause);
  }
  return [...found];
}
