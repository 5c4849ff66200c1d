import { type Bytes, ERROR_CLASSES, NO_BYTES, Tag } from './format.js';
import { copyOf, type PackedValue } from './packed-value.js';
import { localShapes, type Shape } from './shapes.js';
import type { ViewClass } from './views.js';
import { type WebType, webObjectFromText } from './web-objects.js';

/** Takes the place of an item, a result or a message that could not be unpacked, so that only its own task fails. */
export class UnpackFailure {
  readonly error: unknown;

  constructor(error: unknown) {
    this.error = error;
  }
}

/** Reads what a `Packer` has written. */
export class Unpacker {
  bytes = NO_BYTES;
  /** The offset of the next byte to read. */
  at = 0;
  /** The offset after the last byte that may be read. */
  end = 0;
  readonly #shapes: readonly Shape[];
  readonly #makeWebObject: typeof webObjectFromText;
  #view = NO_BYTES.view;
  #attachments: readonly unknown[] | undefined;
  #attachmentsRead = 0;
  #objects: unknown[] = [];
  #objectCount = 0;

  /** `shapes` are those of the thread that packed the values. */
  constructor(shapes: readonly Shape[], makeWebObject = webObjectFromText) {
    this.#shapes = shapes;
    this.#makeWebObject = makeWebObject;
  }

  open(bytes: Bytes, start: number, end: number, attachments?: readonly unknown[]): void {
    this.bytes = bytes;
    this.#view = bytes.view;
    this.at = start;
    this.end = end;
    this.#attachments = attachments;
    this.#attachmentsRead = 0;
  }

  /** Drops every reference to what has been read. */
  close(): void {
    if (this.bytes === NO_BYTES) return;
    this.open(NO_BYTES, 0, 0);
    this.#objects = [];
  }

  uint8(): number {
    return this.#view.getUint8(this.at++);
  }

  int32(): number {
    this.at += 4;
    return this.#view.getInt32(this.at - 4, true);
  }

  peekInt32(offset: number): number {
    return this.#view.getInt32(this.at + offset, true);
  }

  float64(): number {
    this.at += 8;
    return this.#view.getFloat64(this.at - 8, true);
  }

  value(): unknown {
    this.#objectCount = 0;
    return this.#nextValue();
  }

  /** Reads the next part of the current value. Like `Packer`'s, this dispatch is one method so that V8 compiles it once. */
  #nextValue(): unknown {
    const tag = this.uint8();
    // biome-ignore format: one case to a line reads as a table.
    switch (tag) {
      case Tag.int32: return this.int32();
      case Tag.latin1: return this.#latin1(this.int32());
      case Tag.shapedObject: return this.#shapedObject(this.#shapes[this.int32()]);
      case Tag.packed: return this.#packed(this.int32(), this.int32());
      case Tag.float64: return this.float64();
      case Tag.array: return this.#array(this.int32());
      case Tag.true: return true;
      case Tag.false: return false;
      case Tag.undefined: return undefined;
      case Tag.null: return null;
      case Tag.utf16: return this.#utf16(this.int32());
      case Tag.bigint: return BigInt(this.#nextValue() as string);
      case Tag.reference: return this.#objects[this.int32()];
      case Tag.object: return this.#properties(this.#remember({}), this.int32());
      case Tag.sparseArray: return this.#sparseArray(this.int32());
      case Tag.map: return this.#map(this.int32());
      case Tag.set: return this.#set(this.int32());
      case Tag.date: return this.#remember(new Date(this.float64()));
      case Tag.error: return this.#error(ERROR_CLASSES[this.int32()]);
      case Tag.buffer: return this.#remember(Buffer.from(this.#memory(this.int32())));
      case Tag.arrayBuffer: return this.#remember(this.#memory(this.int32()));
      case Tag.view: return this.#typedView();
      case Tag.webObject: return this.#remember(this.#makeWebObject(this.#nextValue() as WebType, this.#nextValue() as string));
      case Tag.attachedObject: return this.#remember(this.#attachment());
      case Tag.attachedScalar: return this.#attachment();
      case Tag.attachedBuffer: return this.#remember(Buffer.from(this.#attachment() as ArrayBuffer));
      default: throw new Error(`A packed value has the unknown tag ${tag}`);
    }
  }

  #latin1(length: number): string {
    this.at += length;
    return this.bytes.buffer.toString('latin1', this.at - length, this.at);
  }

  #utf16(length: number): string {
    this.at += 2 * length;
    return this.bytes.buffer.toString('utf16le', this.at - 2 * length, this.at);
  }

  #packed(length: number, attachmentCount: number): unknown {
    const end = this.at + length;
    const attachmentsEnd = this.#attachmentsRead + attachmentCount;
    try {
      return this.value();
    } catch (error) {
      this.at = end;
      this.#attachmentsRead = attachmentsEnd;
      return new UnpackFailure(error);
    } finally {
      this.#objectCount = 0;
    }
  }

  #shapedObject(shape: Shape): object {
    const object = this.#remember(shape.createObject());
    for (const key of shape.keys) object[key] = this.#nextValue();
    return object;
  }

  #properties(object: object, count: number): object {
    for (let at = 0; at < count; at++) setProperty(object, this.#nextValue() as string, this.#nextValue());
    return object;
  }

  #array(length: number): unknown[] {
    // Pushing keeps the array free of holes, which V8 reads and clones faster.
    const array: unknown[] = this.#remember([]);
    for (let at = 0; at < length; at++) array.push(this.#nextValue());
    return array;
  }

  #sparseArray(count: number): object {
    return this.#properties(this.#remember(new Array(this.int32() >>> 0)), count);
  }

  #map(size: number): object {
    const map = this.#remember(new Map());
    for (let at = 0; at < size; at++) map.set(this.#nextValue(), this.#nextValue());
    return map;
  }

  #set(size: number): object {
    const set = this.#remember(new Set());
    for (let at = 0; at < size; at++) set.add(this.#nextValue());
    return set;
  }

  #error(ErrorClass: ErrorConstructor): Error {
    const error = this.#remember(new ErrorClass(this.#nextValue() as string | undefined));
    error.stack = this.#nextValue() as string | undefined;
    if (this.uint8() === 1)
      Object.defineProperty(error, 'cause', { value: this.#nextValue(), writable: true, configurable: true });
    return error;
  }

  #memory(length: number): ArrayBuffer {
    this.at += length;
    return copyOf(this.bytes.buffer.subarray(this.at - length, this.at));
  }

  #typedView(): ArrayBufferView {
    // The view has its number before its buffer does, although it is made afterwards.
    const number = this.#objectCount++;
    const [name, offset, length] = [this.#nextValue() as string, this.float64(), this.float64()];
    const buffer = this.#nextValue() as ArrayBuffer;
    const view =
      name === 'Buffer'
        ? Buffer.from(buffer, offset, length)
        : new (Reflect.get(globalThis, name) as ViewClass)(buffer, offset, length);
    this.#objects[number] = view;
    return view;
  }

  #attachment(): unknown {
    return this.#attachments?.[this.#attachmentsRead++];
  }

  /** Gives an object its number, before any of its parts can refer to it. */
  #remember<Value>(value: Value): Value {
    this.#objects[this.#objectCount++] = value;
    return value;
  }
}

/** Creates a property. Assignment would not for `__proto__`, or for `toString` under frozen intrinsics. */
function setProperty(object: object, key: string, value: unknown): void {
  if (key in object)
    Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  else (object as Record<string, unknown>)[key] = value;
}

/** Unpacks a value that this thread has packed. The result takes over the packed value's attachments. */
export function unpack(
  { bytes, start, end, attachments }: PackedValue,
  makeWebObject?: typeof webObjectFromText,
): unknown {
  const unpacker = new Unpacker(localShapes, makeWebObject);
  unpacker.open(bytes, start, end, attachments?.values);
  return unpacker.value();
}
