import { types } from 'node:util';
import { DefaultDeserializer, DefaultSerializer } from 'node:v8';
import type { ViewClass } from './copy.js';
import { partsOf } from './post.js';

/** A view is stored under its place in this list. Journals hold these numbers, so the order never changes. */
const VIEWS = [
  'Int8Array',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float32Array',
  'Float64Array',
  'DataView',
  'Buffer',
  'BigInt64Array',
  'BigUint64Array',
  'Float16Array',
];
/** Added to that number where the view's whole `ArrayBuffer` follows, instead of its own bytes. */
const WITH_BUFFER = 64;

const BUILT_INS = [
  Array.isArray,
  ArrayBuffer.isView,
  types.isAnyArrayBuffer,
  types.isMap,
  types.isSet,
  types.isDate,
  types.isRegExp,
  types.isNativeError,
  types.isBoxedPrimitive,
];
/** How V8 writes an object with no properties. */
const EMPTY_OBJECT = Buffer.from('o{\0');

const cannotLeave = (handle: object): Error =>
  new TypeError(`a ${handle.constructor.name} cannot leave its process`);

/** Whether it is one of Node's own objects that structured clone keeps whole, such as a `Blob` or a key. */
function isHandle(part: unknown): part is object {
  if (typeof part !== 'object' || part === null || Object.getPrototypeOf(part) === Object.prototype)
    return false;
  if (BUILT_INS.some((is) => is(part)) || Object.keys(part).length > 0) return false;
  try {
    return Object.getPrototypeOf(Object.getPrototypeOf(structuredClone(part))) !== null;
  } catch {
    return false;
  }
}

/** Node's writer keeps only a view's own bytes. Structured clone keeps its offset, and what it shares with others. */
class Writer extends DefaultSerializer {
  _writeHostObject(view: object): void {
    if (!ArrayBuffer.isView(view)) throw cannotLeave(view);
    if (Buffer.isBuffer(view) && view.buffer instanceof ArrayBuffer) {
      this.writeUint32(VIEWS.indexOf('Buffer'));
      this.writeUint32(view.byteLength);
      this.writeRawBytes(view);
      return;
    }
    this.writeUint32(WITH_BUFFER + VIEWS.indexOf(Reflect.get(view, Symbol.toStringTag)));
    this.writeValue(view.buffer);
    this.writeDouble(view.byteOffset);
    this.writeDouble(view instanceof DataView ? view.byteLength : (view as Uint8Array).length);
  }
}

/** It also reads what `v8.serialize` writes, and gives each such view a buffer of its own. */
class Reader extends DefaultDeserializer {
  _readHostObject(): ArrayBufferView {
    const code = this.readUint32();
    const name = VIEWS[code % WITH_BUFFER];
    const View = Reflect.get(globalThis, name) as ViewClass | undefined;
    if (!View) throw new TypeError(`this Node has no ${name ?? 'such typed array'}`);
    if (code >= WITH_BUFFER) return new View(this.readValue(), this.readDouble(), this.readDouble());
    const { buffer } = new Uint8Array(this.readRawBytes(this.readUint32()));
    return name === 'Buffer' ? Buffer.from(buffer) : new View(buffer);
  }
}

/** A value as bytes, for a file, a pipe or the network. It keeps what structured clone keeps, and `Buffer`s. */
export function encode(value: unknown): Buffer {
  const writer = new Writer();
  writer.writeHeader();
  writer.writeValue(value);
  const bytes = writer.releaseBuffer();
  // Node 20 shows a handle to `_writeHostObject`. Later releases write it as an empty object.
  const handle = bytes.includes(EMPTY_OBJECT) && partsOf(value).find(isHandle);
  if (handle) throw cannotLeave(handle);
  return bytes;
}

export function decode(bytes: Uint8Array): unknown {
  const reader = new Reader(bytes);
  reader.readHeader();
  return reader.readValue();
}
