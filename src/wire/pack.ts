import { types } from 'node:util';
import type { Transferable } from 'node:worker_threads';
import { NESTING_LIMIT } from '../base/nesting.js';
import { ByteWriter } from './byte-writer.js';
import { type Bytes, ERROR_CLASSES, Tag } from './format.js';
import { unwrapMoved } from './moved.js';
import { Attachments, copyOf, PackedValue } from './packed-value.js';
import { MAX_LOGGED_BYTES } from './record-format.js';
import { Refusal } from './refusal.js';
import { shapeIdOf } from './shapes.js';
import { partsOfView } from './views.js';
import { webObjectToText, webTypeOf } from './web-objects.js';

/** Strings and buffers of this size or more are attached, because `postMessage` carries them with fewer copies. */
export const ATTACH_BYTES = 16 * 1024;
/** The most levels that a message puts around a user's value, as in a long chain of causes. */
const MESSAGE_DEPTH = 100;
/** Roughly what an object takes in memory beyond its packed bytes. */
const OBJECT_BYTES = 48;

/** The prototypes whose instances structured clone turns into plain objects. */
const plainPrototypes = new WeakSet<object>();

/** Whether a value cannot change, and so needs no packing until it is sent. */
export function isScalar(value: unknown): boolean {
  const type = typeof value;
  return type === 'object' ? value === null : type !== 'function' && type !== 'symbol';
}

/** Roughly the memory that a scalar or a packed value takes. */
export function sizeOf(value: unknown): number {
  if (typeof value === 'string') return 8 + value.length;
  return value instanceof PackedValue ? value.size : 8;
}

/**
 * Writes values as bytes. It keeps what structured clone keeps, and also `Buffer`s and `URL`s.
 * Each property is read once, and nothing that is written can change afterwards.
 */
export class Packer extends ByteWriter {
  attachments: Attachments | undefined;
  /** The size of the value beyond its bytes. */
  #extraSize = 0;
  #needsRestoring = false;
  #transfers: Set<unknown> | undefined;
  /** The number of each object that the current value has had so far. */
  #objects: Map<object, number> | undefined;

  /** Throws if the value cannot be cloned. The parts in `transfers` are attached as they are. */
  value(value: unknown, transfers?: readonly Transferable[]): void {
    this.#transfers =
      transfers && new Set(transfers.map((part) => (ArrayBuffer.isView(part) ? part.buffer : part)));
    try {
      this.#any(value, 0);
      if (this.#transfers)
        for (const part of this.#transfers) this.#attached.transfers.push(part as Transferable);
    } catch (error) {
      throw error instanceof Refusal ? error.toError() : error;
    } finally {
      this.#transfers = undefined;
    }
  }

  /** Writes one of our own messages. It may nest a little deeper, since the values in it have passed the limit. */
  message(message: unknown): void {
    this.#any(message, -MESSAGE_DEPTH);
    this.#objects = undefined;
  }

  /** Returns what has been written, and starts afresh. */
  take(): PackedValue {
    const { bytes, start, end } = this;
    const packed = new PackedValue(bytes, start, end, end - start + this.#extraSize, this.attachments);
    packed.needsRestoring = this.#needsRestoring;
    this.restart();
    return packed;
  }

  override writeInto(bytes: Bytes, start: number, length: number): void {
    super.writeInto(bytes, start, length);
    this.#objects = this.attachments = undefined;
    this.#extraSize = 0;
    this.#needsRestoring = false;
  }

  /**
   * The whole dispatch is one method, which is too large for V8 to inline. As several small ones that call each other,
   * each would be compiled with copies of all the others, which delays a short batch noticeably.
   */
  #any(value: unknown, depth: number): void {
    if (typeof value === 'number') {
      if ((value | 0) === value && (value !== 0 || 1 / value > 0)) return void this.tagged(Tag.int32, value);
      this.uint8(Tag.float64);
      return void this.float64(value);
    }
    if (typeof value === 'string') {
      if (value.length < ATTACH_BYTES) return void this.string(value);
      return void this.#attach(Tag.attachedScalar, value, value.length);
    }
    if (typeof value === 'boolean') return void this.uint8(value ? Tag.true : Tag.false);
    if (value === undefined || value === null)
      return void this.uint8(value === null ? Tag.null : Tag.undefined);
    if (typeof value === 'bigint') return void this.#bigint(value);
    // This throws Node's own error for a function or a symbol.
    if (typeof value !== 'object') return void cloneOrRefuse(value);
    if (value instanceof PackedValue) return void this.#embed(value);

    const number = this.#objects?.get(value);
    if (number !== undefined) return void this.tagged(Tag.reference, number);
    if (depth >= NESTING_LIMIT) throw new RangeError(`it nests more than ${NESTING_LIMIT} levels deep`);
    if (Array.isArray(value)) return void this.#array(value, depth + 1);
    const prototype = Object.getPrototypeOf(value);
    const isLiteral = prototype === Object.prototype || prototype === null;
    const inner = isLiteral && depth !== 0 ? value : unwrapMoved(value);
    if (inner !== value) this.#any(inner, depth);
    else if (isLiteral || plainPrototypes.has(prototype)) this.#object(value, depth + 1);
    else this.#instance(value, depth + 1);
  }

  #bigint(value: bigint): void {
    if (BigInt.asIntN(1024, value) !== value)
      this.#attach(Tag.attachedScalar, value, Math.ceil(value.toString(16).length / 2));
    else {
      this.uint8(Tag.bigint);
      this.string(`${value}`);
    }
  }

  #object(object: object, depth: number): void {
    this.#remember(object);
    const keys = Object.keys(object);
    const shapeId = shapeIdOf(keys);
    if (shapeId === -1) this.tagged(Tag.object, keys.length);
    else this.tagged(Tag.shapedObject, shapeId);
    this.#properties(object, keys, shapeId === -1, depth);
  }

  #properties(object: object, keys: readonly string[], withKeys: boolean, depth: number): void {
    let at = 0;
    try {
      for (; at < keys.length; at++) {
        if (withKeys) this.string(keys[at]);
        this.#any((object as Record<string, unknown>)[keys[at]], depth);
      }
    } catch (error) {
      throw Refusal.inProperty(error, keys[at]);
    }
  }

  #array(array: unknown[], depth: number): void {
    this.#remember(array);
    const values = Object.values(array);
    const textSize = sizeOfStrings(values);
    if (values.length !== array.length || hasHoles(array, values)) {
      // It has holes, or named properties as the result of `match` has.
      const keys = Object.keys(array);
      this.tagged(Tag.sparseArray, keys.length);
      this.uint32(array.length);
      this.#properties(array, keys, true, depth);
    } else if (textSize > MAX_LOGGED_BYTES) {
      // Its record has to be posted anyway, and `postMessage` copies the text fewer times.
      this.#attach(Tag.attachedObject, values, textSize);
    } else {
      this.tagged(Tag.array, values.length);
      let at = 0;
      try {
        for (; at < values.length; at++) this.#any(values[at], depth);
      } catch (error) {
        throw Refusal.inProperty(error, `${at}`);
      }
    }
  }

  #instance(value: object, depth: number): void {
    if (ArrayBuffer.isView(value)) return void this.#view(value, depth);
    if (value instanceof Date && types.isDate(value)) return void this.#date(value);
    if (types.isAnyArrayBuffer(value)) return void this.#memory(value);
    if (types.isMap(value)) return void this.#map(value, depth);
    if (types.isSet(value)) return void this.#set(value, depth);
    if (types.isNativeError(value) && !(value instanceof DOMException)) return void this.#error(value, depth);
    if (this.#transfers?.has(value)) return void this.#attachObject(value, value);
    const webType = webTypeOf(value);
    if (!webType) return void this.#unknownInstance(value, depth);
    this.#remember(value);
    this.#needsRestoring = true;
    this.uint8(Tag.webObject);
    this.string(webType);
    this.string(webObjectToText(webType, value));
  }

  /** Only structured clone knows whether it keeps an object whole, as it does a `Blob`, or as its properties. */
  #unknownInstance(value: object, depth: number): void {
    let clone: object | undefined;
    try {
      clone = cloneOrRefuse(value);
    } catch (error) {
      // If a property is at fault, packing them finds it, or succeeds because it is a `URL` or a transferred port.
      if (isCloneable({ ...value })) throw error;
    }
    if (clone && Object.getPrototypeOf(Object.getPrototypeOf(clone)) !== null)
      this.#attachObject(value, clone);
    else {
      if (clone && !inheritsFromBuiltIn(value)) plainPrototypes.add(Object.getPrototypeOf(value));
      this.#object(value, depth);
    }
  }

  #date(date: Date): void {
    this.#remember(date);
    this.uint8(Tag.date);
    this.float64(Date.prototype.getTime.call(date));
  }

  #map(map: Map<unknown, unknown>, depth: number): void {
    this.#remember(map);
    const entries = [...Map.prototype.entries.call(map)];
    this.tagged(Tag.map, entries.length);
    let at = 0;
    try {
      for (; at < entries.length; at++) {
        this.#any(entries[at][0], depth);
        this.#any(entries[at][1], depth);
      }
    } catch (error) {
      throw Refusal.inMap(error, entries[at][0]);
    }
  }

  #set(set: Set<unknown>, depth: number): void {
    this.#remember(set);
    const values = [...Set.prototype.values.call(set)];
    this.tagged(Tag.set, values.length);
    this.#properties(values, Object.keys(values), false, depth);
  }

  /** Keeps what structured clone keeps of an error: its built-in class, stack, message and cause. */
  #error(error: Error, depth: number): void {
    this.#remember(error);
    const hasValue = (key: string): boolean => 'value' in (Object.getOwnPropertyDescriptor(error, key) ?? {});
    const classId = ERROR_CLASSES.findIndex(({ name }) => name === error.name);
    this.tagged(Tag.error, Math.max(0, classId));
    this.#any(hasValue('message') ? `${error.message}` : undefined, depth);
    this.#any(typeof error.stack === 'string' ? error.stack : undefined, depth);
    const keys = hasValue('cause') ? ['cause'] : [];
    this.uint8(keys.length);
    this.#properties(error, keys, false, depth);
  }

  #view(view: ArrayBufferView, depth: number): void {
    const { name, buffer, byteOffset, byteLength, length } = partsOfView(view);
    const isBuffer = Buffer.isBuffer(view);
    this.#needsRestoring ||= isBuffer;
    // A small Buffer lies in a pool that others share, which must not be transferred.
    if (isBuffer && byteLength < buffer.byteLength && buffer.byteLength <= Buffer.poolSize)
      this.#transfers?.delete(buffer);
    const isTransferred = this.#transfers?.has(buffer);
    if (isBuffer && !isTransferred && !types.isSharedArrayBuffer(buffer)) {
      this.#remember(view);
      this.#copyBytes(new Uint8Array(buffer, byteOffset, byteLength), Tag.buffer, Tag.attachedBuffer);
    } else if (!isBuffer && (Reflect.get(buffer, 'resizable') || Reflect.get(buffer, 'growable'))) {
      // Only a clone knows whether the view follows the length of its buffer.
      this.#attachObject(view, isTransferred ? view : cloneOrRefuse(view), buffer.byteLength);
    } else {
      this.#remember(view);
      this.uint8(Tag.view);
      this.string(isBuffer ? 'Buffer' : name);
      this.float64(byteOffset);
      this.float64(length);
      this.#any(buffer, depth - 1);
    }
  }

  #memory(buffer: ArrayBufferLike): void {
    if (types.isSharedArrayBuffer(buffer)) return void this.#attachObject(buffer, buffer);
    // Making a view throws for a buffer that has been transferred.
    const bytes = new Uint8Array(buffer);
    if (this.#transfers?.has(buffer)) this.#attachObject(buffer, buffer, bytes.length);
    else if (Reflect.get(buffer, 'resizable'))
      this.#attachObject(buffer, cloneOrRefuse(buffer), bytes.length);
    else {
      this.#remember(buffer);
      this.#copyBytes(bytes, Tag.arrayBuffer, Tag.attachedObject);
    }
  }

  #copyBytes(bytes: Uint8Array, smallTag: number, largeTag: number): void {
    if (bytes.length < ATTACH_BYTES) {
      this.tagged(smallTag, bytes.length);
      this.raw(bytes);
    } else {
      const copy = copyOf(bytes);
      this.#attach(largeTag, copy, bytes.length);
      this.#attached.copies.push(copy);
    }
  }

  #embed({ bytes, start, end, attachments }: PackedValue): void {
    this.#objects = undefined;
    this.tagged(Tag.packed, end - start);
    this.uint32(attachments?.values.length ?? 0);
    this.raw(bytes.buffer.subarray(start, end));
    if (attachments) this.#attached.add(attachments);
  }

  #attachObject(original: object, attachment: object, size = 0): void {
    this.#remember(original);
    this.#attach(Tag.attachedObject, attachment, size);
  }

  #attach(tag: number, attachment: unknown, size: number): void {
    this.uint8(tag);
    this.#attached.values.push(attachment);
    this.#extraSize += size;
  }

  get #attached(): Attachments {
    this.attachments ??= new Attachments();
    return this.attachments;
  }

  /** Gives an object the next number. The reader numbers objects in the same order. */
  #remember(value: object): void {
    this.#objects ??= new Map();
    this.#objects.set(value, this.#objects.size);
    this.#extraSize += OBJECT_BYTES;
  }
}

/** Returns 0 unless all the values are strings. */
function sizeOfStrings(values: readonly unknown[]): number {
  let size = 0;
  for (const value of values) {
    if (typeof value !== 'string') return 0;
    size += sizeOf(value);
  }
  return size;
}

/** With as many values as its length, an array can only have holes if it also has named properties. */
function hasHoles(array: unknown[], values: unknown[]): boolean {
  for (let at = 0; at < values.length; at++) if (array[at] === undefined && !(at in array)) return true;
  return false;
}

/** Such an object says nothing of others with its prototype: `Object.create(Map.prototype)` is plain, and a `Map` is not. */
function inheritsFromBuiltIn(value: object): boolean {
  for (
    let link = Object.getPrototypeOf(value);
    Object.getPrototypeOf(link);
    link = Object.getPrototypeOf(link)
  ) {
    if (isBuiltInPrototype(link)) return true;
  }
  return false;
}

function isBuiltInPrototype(prototype: object): boolean {
  // Node writes classes such as `Blob` in JavaScript. Those that it can clone have a method under such a symbol.
  if (Object.getOwnPropertySymbols(prototype).some((key) => key.description?.startsWith('messaging_')))
    return true;
  const owner = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  if (typeof owner !== 'function') return false;
  return (
    Reflect.get(globalThis, owner.name) === owner ||
    Function.prototype.toString.call(owner).endsWith('{ [native code] }')
  );
}

function cloneOrRefuse<Value>(value: Value): Value {
  try {
    return structuredClone(value);
  } catch (error) {
    throw new Refusal(error);
  }
}

function isCloneable(value: unknown): boolean {
  try {
    structuredClone(value);
    return true;
  } catch {
    return false;
  }
}

let idlePacker: Packer | undefined;

/** Packs a value as it is now. Throws if the value cannot be cloned. */
export function pack(value: unknown, transfers?: readonly Transferable[]): PackedValue {
  // A getter in the value may call this again, and then needs a packer of its own. A packer that throws is not reused.
  const packer = idlePacker ?? new Packer();
  idlePacker = undefined;
  packer.value(value, transfers);
  const packed = packer.take();
  idlePacker = packer;
  return packed;
}
