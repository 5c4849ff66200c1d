import { types } from 'node:util';
import type { Transferable } from 'node:worker_threads';
import { NESTING_LIMIT } from '../base/nesting.js';
import { reasonOf } from '../text/describe.js';

/** A fresh copy of this many bytes or more is moved in its message, which would otherwise copy it twice more. */
const MOVE_BYTES = 16 * 1024;
/** Up to this many objects of one value are remembered in a list, which is quicker to make than a map. */
const FEW = 12;

// What `Piscina.move` puts on its wrapper.
export const MOVED_VALUE = Symbol.for('Piscina.valueOf');
const MOVED_PARTS = Symbol.for('Piscina.transferable');

export type ViewClass = new (buffer: ArrayBufferLike, offset?: number, length?: number) => ArrayBufferView;

/** The prototypes whose instances structured clone turns into plain objects. */
const plainPrototypes = new WeakSet<object>();

/** Whether a value crosses as it is. Symbols and functions do not cross at all. */
export function isScalar(value: unknown): boolean {
  const type = typeof value;
  return type === 'object' ? value === null : type !== 'function' && type !== 'symbol';
}

/** What moves with a value that `Piscina.move` has wrapped. */
export function movedWith(value: unknown): Transferable[] | undefined {
  if (typeof value !== 'object' || value === null || !(MOVED_PARTS in value)) return undefined;
  return [value[MOVED_PARTS] as Transferable].flat();
}

/** Turns the views that a {@link Copier} has listed into `Buffer`s again, once they have crossed. */
export function restoreBuffers(views: readonly Uint8Array[] | undefined): void {
  if (views) for (const view of views) Object.setPrototypeOf(view, Buffer.prototype);
}

/** Copies the argument of `job.send`. */
export function copyMessage(message: unknown, copier = new Copier()): unknown {
  try {
    return copier.copy(message);
  } catch (cause) {
    throw new TypeError(`\`job.send\` cannot send this message: ${reasonOf(cause)}`, { cause });
  }
}

/**
 * Copies values for one message, each as structured clone would on its own, but several times as fast.
 *
 * A message is cloned as a whole and only when it is posted. Without these copies its values would share what they
 * have in common, and show every change up to then.
 */
export class Copier {
  /** Roughly the size of the copies. */
  bytes = 0;
  /** How many objects they are made of. */
  objects = 0;
  /** The `Buffer`s among them. They arrive as `Uint8Array`s, so the message lists them for `restoreBuffers`. */
  buffers: Uint8Array[] | undefined;
  /** What the message is to move. */
  transfer: Transferable[] | undefined;
  #moved: Set<unknown> | undefined;
  readonly #few: object[] = [];
  #seen = 0;
  #many: Map<object, object> | undefined;

  /** Throws if the value cannot cross. The parts in `moved` stay in the copy as they are. */
  copy(value: unknown, moved?: readonly Transferable[]): unknown {
    if (moved === undefined && isScalar(value)) {
      this.bytes += typeof value === 'string' ? 8 + value.length : 8;
      return value;
    }
    this.#seen = 0;
    this.#many = undefined;
    this.#moved = moved && new Set(moved.map((part) => (ArrayBuffer.isView(part) ? part.buffer : part)));
    const copy = this.#any(value, 0);
    for (const part of this.#moved ?? []) this.#move(part as Transferable);
    return copy;
  }

  #any(value: unknown, depth: number): unknown {
    if (typeof value !== 'object' || value === null) {
      this.bytes += typeof value === 'string' ? 8 + value.length : 8;
      return isScalar(value) ? value : structuredClone(value);
    }
    const known = this.#copyOf(value);
    if (known) return known;
    if (depth >= NESTING_LIMIT) throw new RangeError(`it nests more than ${NESTING_LIMIT} levels deep`);
    this.bytes += 32;
    this.objects++;
    if (Array.isArray(value)) return this.#array(value, depth + 1);
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === null || plainPrototypes.has(prototype))
      return this.#object(value, depth + 1);
    return this.#instance(value, depth + 1);
  }

  #object(object: object, depth: number): unknown {
    if (depth === 1 && MOVED_VALUE in object) return this.#any(object[MOVED_VALUE], 0);
    const copy: Record<string, unknown> = this.#remember(object, { ...object });
    for (const key in copy) {
      const value = copy[key];
      if (isScalar(value)) this.bytes += typeof value === 'string' ? 16 + value.length : 16;
      else if (Object.hasOwn(copy, key)) copy[key] = this.#any(value, depth);
    }
    return copy;
  }

  #array(array: unknown[], depth: number): unknown[] {
    // V8 writes an array that may have holes key by key, and reads it with more stack. So a dense one is built by pushing.
    const copy: unknown[] = this.#remember(array, []);
    const values = Object.values(array);
    if (values.length === array.length && !Array.prototype.includes.call(array, undefined)) {
      for (let at = 0; at < values.length; at++) copy.push(this.#any(values[at], depth));
      return copy;
    }
    // It may have holes, or fields of its own as the result of `match` has.
    for (const key of Object.keys(array)) {
      const value = this.#any(Reflect.get(array, key), depth);
      Object.defineProperty(copy, key, { value, writable: true, enumerable: true, configurable: true });
    }
    copy.length = array.length;
    return copy;
  }

  #instance(value: object, depth: number): unknown {
    if (ArrayBuffer.isView(value)) return this.#remember(value, this.#view(value, depth));
    if (types.isAnyArrayBuffer(value)) return this.#remember(value, this.#memory(value));
    if (this.#moved?.has(value)) return value;
    if (MOVED_VALUE in value) return this.#any(value[MOVED_VALUE], depth - 1);
    if (types.isMap(value)) {
      const copy = this.#remember(value, new Map());
      for (const [key, entry] of [...Map.prototype.entries.call(value)])
        copy.set(this.#any(key, depth), this.#any(entry, depth));
      return copy;
    }
    if (types.isSet(value)) {
      const copy = this.#remember(value, new Set());
      for (const entry of [...Set.prototype.values.call(value)]) copy.add(this.#any(entry, depth));
      return copy;
    }
    if (types.isDate(value)) return this.#remember(value, new Date(Date.prototype.getTime.call(value)));
    if (types.isNativeError(value)) return this.#error(value, depth);
    // Node 20 clones these as `{}`, and later releases refuse them.
    if (value instanceof URL || value instanceof URLSearchParams)
      throw new TypeError(`a ${value.constructor.name} cannot be cloned, so send it as a string`);

    const prototype = Object.getPrototypeOf(value);
    const clone = this.#moved ? undefined : structuredClone(value);
    if (clone && Object.getPrototypeOf(Object.getPrototypeOf(clone)) !== null)
      return this.#remember(value, clone);
    if (clone) plainPrototypes.add(prototype);
    else if (Object.prototype.toString.call(value) !== '[object Object]')
      return this.#remember(value, structuredClone(value));
    return this.#object(value, depth);
  }

  #view(view: ArrayBufferView, depth: number): ArrayBufferView {
    const { buffer, byteOffset, byteLength } = view;
    if (Buffer.isBuffer(view)) {
      // A small Buffer lies in a pool that others share, which must not move.
      if (byteLength < buffer.byteLength && buffer.byteLength <= Buffer.poolSize) this.#moved?.delete(buffer);
      const stays = types.isSharedArrayBuffer(buffer) || this.#moved?.has(buffer);
      const copy = stays
        ? Buffer.from(this.#any(buffer, depth) as ArrayBuffer, byteOffset, byteLength)
        : this.#bytesOf(view);
      this.buffers ??= [];
      this.buffers.push(copy);
      return copy;
    }
    if (Reflect.get(buffer, 'resizable') || Reflect.get(buffer, 'growable')) {
      // Only a clone knows whether the view follows the length of its buffer.
      this.bytes += buffer.byteLength;
      return this.#moved?.has(buffer) ? view : structuredClone(view);
    }
    const View = Reflect.get(globalThis, Reflect.get(view, Symbol.toStringTag)) as ViewClass;
    const length = types.isDataView(view) ? byteLength : (view as Uint8Array).length;
    return new View(this.#any(buffer, depth) as ArrayBuffer, byteOffset, length);
  }

  #memory(buffer: ArrayBufferLike): ArrayBufferLike {
    if (types.isSharedArrayBuffer(buffer)) return buffer;
    // Making a view refuses a buffer that has been moved away.
    const bytes = new Uint8Array(buffer);
    if (!this.#moved?.has(buffer) && !Reflect.get(buffer, 'resizable')) return this.#bytesOf(bytes).buffer;
    this.bytes += bytes.length;
    return this.#moved?.has(buffer) ? buffer : structuredClone(buffer);
  }

  #bytesOf(bytes: Uint8Array): Buffer {
    const copy = Buffer.allocUnsafeSlow(bytes.length);
    copy.set(bytes);
    this.bytes += copy.length;
    if (copy.length >= MOVE_BYTES) this.#move(copy.buffer as ArrayBuffer);
    return copy;
  }

  #error(error: Error, depth: number): Error {
    const copy = this.#remember(error, structuredClone(error));
    if (Object.hasOwn(copy, 'cause')) copy.cause = this.#any(error.cause, depth);
    return copy;
  }

  #move(part: Transferable): void {
    this.transfer ??= [];
    this.transfer.push(part);
  }

  #copyOf(value: object): object | undefined {
    for (let at = 0; at < this.#seen; at += 2) if (this.#few[at] === value) return this.#few[at + 1];
    return this.#many?.get(value);
  }

  #remember<Copy extends object>(value: object, copy: Copy): Copy {
    if (this.#seen < 2 * FEW) {
      this.#few[this.#seen++] = value;
      this.#few[this.#seen++] = copy;
    } else {
      this.#many ??= new Map();
      this.#many.set(value, copy);
    }
    return copy;
  }
}
