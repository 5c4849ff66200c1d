import { DefaultDeserializer, DefaultSerializer } from 'node:v8';
import type { ViewClass } from './copy.js';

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

/** Node's writer keeps only a view's own bytes. Structured clone keeps its offset, and what it shares with others. */
class Writer extends DefaultSerializer {
  _writeHostObject(view: object): void {
    if (!ArrayBuffer.isView(view)) throw new TypeError(`a ${view.constructor.name} cannot leave its process`);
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
  return writer.releaseBuffer();
}

export function decode(bytes: Uint8Array): unknown {
  const reader = new Reader(bytes);
  reader.readHeader();
  return reader.readValue();
}
