import { types } from 'node:util';
import type { Transferable } from 'node:worker_threads';
import type { Port } from './messages.js';

/** Posts a message. Memory that cannot move, as an addon's or WebAssembly's cannot, is copied instead. */
export function post(port: Port, message: unknown, transfer: readonly Transferable[] | undefined): void {
  try {
    port.postMessage(message, transfer);
  } catch (error) {
    if (!transfer) throw error;
    port.postMessage(
      message,
      transfer.filter((part) => !types.isAnyArrayBuffer(part)),
    );
  }
}

/** The views in a cloned value, in an order that is the same for a clone of it. */
export function viewsIn(value: unknown): Uint8Array[] {
  return partsOf(value).filter(types.isUint8Array);
}

/** A value, and each object in it. */
export function partsOf(value: unknown): unknown[] {
  const found = new Set([value]);
  for (const part of found) {
    if (typeof part !== 'object' || part === null || ArrayBuffer.isView(part)) continue;
    const inner = types.isMap(part) ? [...part].flat() : types.isSet(part) ? part : Object.values(part);
    for (const entry of inner) if (typeof entry === 'object') found.add(entry);
    if (types.isNativeError(part)) found.add(part.cause);
  }
  return [...found];
}
