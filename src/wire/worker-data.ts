// A thread's `workerData` crosses by structured clone, because piscina and preloaded modules read it before our code
// runs. These functions carry what structured clone would lose: which views are `Buffer`s, and `URL`s.
import { types } from 'node:util';
import { objectsIn } from './copy.js';
import type { PackedValue } from './packed-value.js';
import { unpack } from './unpack.js';
import { WebObjectBytes, type WebType, webObjectFromBytes } from './web-objects.js';

/** What each `Uint8Array` in a value stands for, in the order of `objectsIn`. */
export type ViewTypes = readonly (WebType | 'Buffer' | undefined)[];

export interface CloneableData {
  readonly value: unknown;
  /** Unset if structured clone loses nothing of the value. */
  readonly viewTypes?: ViewTypes;
}

/** Unpacks a value in a form that survives structured clone. `restoreWorkerData` undoes it. */
export function toCloneable(packed: PackedValue): CloneableData {
  const value = unpack(packed, WebObjectBytes.create);
  const typeOf = (view: Uint8Array): ViewTypes[number] =>
    view instanceof WebObjectBytes ? view.type : Buffer.isBuffer(view) ? 'Buffer' : undefined;
  return { value, viewTypes: objectsIn(value).filter(types.isUint8Array).map(typeOf) };
}

/** Restores the value in place, and returns it. Only a web object at the root makes it a different object. */
export function restoreWorkerData(value: unknown, viewTypes: ViewTypes): unknown {
  const parts = objectsIn(value);
  const replacements = new Map<unknown, object>();
  for (const [at, view] of parts.filter(types.isUint8Array).entries()) {
    const type = viewTypes[at];
    if (type === 'Buffer') Object.setPrototypeOf(view, Buffer.prototype);
    else if (type) replacements.set(view, webObjectFromBytes(type, view));
  }
  const replace = (part: unknown): unknown => replacements.get(part) ?? part;
  if (replacements.size > 0) for (const part of parts) replaceMembers(part, replace);
  return replace(value);
}

function replaceMembers(part: unknown, replace: (member: unknown) => unknown): void {
  if (typeof part !== 'object' || part === null || ArrayBuffer.isView(part)) return;
  if (types.isMap(part) || types.isSet(part)) {
    const entries = [...part.entries()];
    part.clear();
    for (const [key, member] of entries) {
      if (types.isMap(part)) part.set(replace(key), replace(member));
      else part.add(replace(member));
    }
  } else {
    for (const key of Object.getOwnPropertyNames(part))
      Reflect.set(part, key, replace(Reflect.get(part, key)));
  }
}
