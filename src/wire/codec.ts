import { DefaultDeserializer, serialize } from 'node:v8';

/** A value as bytes, for a file or the network. It keeps the types that structured clone keeps. */
export const encode: (value: unknown) => Buffer = serialize;

interface HostObjectReader {
  _readHostObject(): Uint8Array | DataView;
}

/** Node's reader returns typed arrays as views of its input. This one gives each a buffer of its own. */
class CopyingDeserializer extends DefaultDeserializer {
  _readHostObject(): ArrayBufferView {
    const view = (DefaultDeserializer.prototype as unknown as HostObjectReader)._readHostObject.call(this);
    const bytes = view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength);
    return Buffer.isBuffer(view) ? Buffer.from(bytes) : Reflect.construct(view.constructor, [bytes]);
  }
}

export function decode(bytes: Uint8Array): unknown {
  const deserializer = new CopyingDeserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
