import { types } from 'node:util';
import { DefaultDeserializer, DefaultSerializer } from 'node:v8';
import { objectsIn } from './copy.js';
import { pack } from './pack.js';
import { Refusal } from './refusal.js';
import { unpack } from './unpack.js';
import { partsOfView, type ViewClass } from './views.js';
import { WEB_TYPES, WebObjectBytes, webObjectFromBytes, webTypeOf } from './web-objects.js';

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

/** A web object is stored as text, under this number plus its place in `WEB_TYPES`. */
const WEB_OBJECT = 32;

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

const cannotLeave = (handle: object): Error =>
  new TypeError(`a ${handle.constructor.name} cannot leave its process`);

/** Whether a part is one of Node's own objects that structured clone keeps whole, such as a `Blob` or a key. */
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

/** Node's serializer keeps only a view's own bytes. Structured clone keeps its offset, and what it shares with others. */
class ValueSerializer extends DefaultSerializer {
  _writeHostObject(view: object): void {
    if (!ArrayBuffer.isView(view)) throw cannotLeave(view);
    const isWebObject = view instanceof WebObjectBytes;
    if (isWebObject || (Buffer.isBuffer(view) && view.buffer instanceof ArrayBuffer)) {
      this.writeUint32(isWebObject ? WEB_OBJECT + WEB_TYPES.indexOf(view.type) : VIEWS.indexOf('Buffer'));
      this.writeUint32(view.byteLength);
      this.writeRawBytes(view as Uint8Array);
      return;
    }
    const { name, buffer, byteOffset, length } = partsOfView(view);
    this.writeUint32(WITH_BUFFER + VIEWS.indexOf(name));
    this.writeValue(buffer);
    this.writeDouble(byteOffset);
    this.writeDouble(length);
  }
}

/** This also reads what `v8.serialize` writes, and gives each such view a buffer of its own. */
class ValueDeserializer extends DefaultDeserializer {
  _readHostObject(): object {
    const code = this.readUint32();
    const webType = WEB_TYPES[code - WEB_OBJECT];
    if (webType) return webObjectFromBytes(webType, this.readRawBytes(this.readUint32()));
    const name = VIEWS[code % WITH_BUFFER];
    const View = Reflect.get(globalThis, name) as ViewClass | undefined;
    if (!View) throw new TypeError(`this Node has no ${name ?? 'such typed array'}`);
    if (code >= WITH_BUFFER) return new View(this.readValue(), this.readDouble(), this.readDouble());
    const { buffer } = new Uint8Array(this.readRawBytes(this.readUint32()));
    return name === 'Buffer' ? Buffer.from(buffer) : new View(buffer);
  }
}

function serialize(value: unknown): Buffer {
  const serializer = new ValueSerializer();
  serializer.writeHeader();
  serializer.writeValue(value);
  return serializer.releaseBuffer();
}

/**
 * Encodes a value for a file, a pipe or the network. It keeps what structured clone keeps, `Buffer`s and `URL`s.
 * Journals store these bytes, so every later version must decode them. An error names the path of the part at
 * fault, unless `namesPath` is off because the value is not the user's own.
 */
export function encode(value: unknown, { namesPath = true } = {}): Buffer {
  try {
    return encodeOrThrow(value);
  } catch (error) {
    if (!namesPath) throw error;
    throw Refusal.locate(error, value, (part) => types.isSharedArrayBuffer(part) || isHandle(part));
  }
}

function encodeOrThrow(value: unknown): Buffer {
  // V8 would write a web object with nothing in it. After Node 20, it does the same with a handle.
  const parts = objectsIn(value);
  const handle = parts.find(isHandle);
  if (handle) throw cannotLeave(handle);
  const hasWebObject = parts.some((part) => typeof part === 'object' && part !== null && webTypeOf(part));
  return serialize(hasWebObject ? unpack(pack(value), WebObjectBytes.create) : value);
}

export function decode(bytes: Uint8Array): unknown {
  const reader = new ValueDeserializer(bytes);
  reader.readHeader();
  return reader.readValue();
}
