import { types } from 'node:util';

export type ViewClass = new (buffer: ArrayBufferLike, offset?: number, length?: number) => ArrayBufferView;

/** What it takes to make a typed array or a `DataView` again. */
export interface ViewParts {
  /** The name of its built-in class. */
  readonly name: string;
  readonly buffer: ArrayBufferLike;
  readonly byteOffset: number;
  readonly byteLength: number;
  /** In elements, as its constructor takes it. */
  readonly length: number;
}

const TYPED_ARRAY = Object.getPrototypeOf(Uint8Array.prototype);

/** Reads a view through the built-in getters, because a subclass may have its own `length` or `Symbol.toStringTag`. */
export function partsOfView(view: ArrayBufferView): ViewParts {
  const isDataView = types.isDataView(view);
  const read = (key: PropertyKey) => Reflect.get(isDataView ? DataView.prototype : TYPED_ARRAY, key, view);
  return {
    name: read(Symbol.toStringTag),
    buffer: read('buffer'),
    byteOffset: read('byteOffset'),
    byteLength: read('byteLength'),
    length: read(isDataView ? 'byteLength' : 'length'),
  };
}
