/** The first byte of each packed value. Both ends always run the same build, so these numbers are never stored. */
export enum Tag {
  undefined,
  null,
  true,
  false,
  int32,
  float64,
  latin1,
  utf16,
  bigint,
  /** The number of an object that came earlier in the same value. */
  reference,
  /** The id of a shape, then a value for each of its keys. */
  shapedObject,
  /** Keys and values in turn. */
  object,
  array,
  /** An array with holes or named properties: its length, then keys and values in turn. */
  sparseArray,
  map,
  set,
  date,
  error,
  /** A `Buffer` that carries only its own bytes. */
  buffer,
  arrayBuffer,
  /** The name of a view's class, its offset and length, and its whole buffer. */
  view,
  /** One of `WEB_TYPES`, as its name and its text. */
  webObject,
  /** The next attachment, which is an object. */
  attachedObject,
  /** The next attachment, which is a long string or a large bigint. */
  attachedScalar,
  /** The next attachment, which is an `ArrayBuffer` that holds the bytes of a `Buffer`. */
  attachedBuffer,
  /** A value that was packed earlier: how many bytes and attachments it has, and the value. It numbers its objects from 0. */
  packed,
}

/** Memory to read or write, with both kinds of access. A `DataView` is several times as fast as a `Buffer`'s methods. */
export class Bytes {
  readonly buffer: Buffer;
  readonly view: DataView;

  constructor(memory: ArrayBufferLike, offset = 0, length = memory.byteLength - offset) {
    this.buffer = Buffer.from(memory, offset, length);
    this.view = new DataView(memory, offset, length);
  }
}

/** `set` and `copy` move shared memory one byte at a time, which takes up to six times as long as `fill` does. */
export function copyInto(target: Buffer, at: number, bytes: Uint8Array): void {
  if (bytes.length > 0) target.fill(bytes, at, at + bytes.length);
}

export const NO_BYTES = new Bytes(new ArrayBuffer(0));

/** The classes of error that structured clone keeps. Any other error becomes an `Error`. */
export const ERROR_CLASSES: readonly ErrorConstructor[] = [
  Error,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
];
