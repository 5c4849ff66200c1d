export interface Stamped {
  readonly text: string;
  /** Orders texts across boxes. */
  readonly stamp: number;
}

/** The longest text that a box takes, in UTF-16 code units. Longer text travels as a message. */
export const BOX_LENGTH = 512;

// Each box has three pages. These fields of a box say which page each side holds, and which lies between them.
const WRITER = 0;
const BETWEEN = 1;
const READER = 2;
const FIELDS = 4;
/** Set in `BETWEEN` while that page is unread. */
const FRESH = 4;

const PAGES = 3;
const BYTES_PER_BOX = FIELDS * 4 + PAGES * (2 * 8 + BOX_LENGTH * 2);

/**
 * Shared-memory boxes that each hold the newest text of one writer, for one reader.
 *
 * They are triple buffers: each side swaps its own page for the one between them. Neither side waits and no
 * text is ever torn. Under a sequence lock, a writer in a tight loop would starve the reader.
 */
export class Boxes {
  readonly count: number;
  readonly #fields: Int32Array;
  /** The stamp and the length of each page. */
  readonly #headers: Float64Array;
  readonly #units: Uint16Array;

  static byteLength(count: number): number {
    return count * BYTES_PER_BOX;
  }

  /** Uses `buffer` from `offset` to its end. One side calls `reset` before either uses it. */
  constructor(buffer: SharedArrayBuffer, offset = 0) {
    const count = (buffer.byteLength - offset) / BYTES_PER_BOX;
    this.count = count;
    this.#fields = new Int32Array(buffer, offset, count * FIELDS);
    this.#headers = new Float64Array(buffer, offset + this.#fields.byteLength, count * PAGES * 2);
    this.#units = new Uint16Array(buffer, this.#headers.byteOffset + this.#headers.byteLength);
  }

  reset(): this {
    for (let box = 0; box < this.count; box++) this.#fields.set([0, 1, 2], box * FIELDS);
    return this;
  }

  /** Returns false if the text is too long. */
  put(box: number, text: string, stamp: number): boolean {
    const { length } = text;
    if (length > BOX_LENGTH) return false;
    const fields = this.#fields;
    const units = this.#units;
    const held = fields[box * FIELDS + WRITER];
    const page = box * PAGES + held;
    // For the short texts of a report, this loop beats a call into an encoder.
    for (let at = 0, to = page * BOX_LENGTH; at < length; at++) units[to + at] = text.charCodeAt(at);
    this.#headers[page * 2] = stamp;
    this.#headers[page * 2 + 1] = length;
    fields[box * FIELDS + WRITER] = Atomics.exchange(fields, box * FIELDS + BETWEEN, held | FRESH) & ~FRESH;
    return true;
  }

  /** The newest text, if there has been one since the last call. */
  take(box: number): Stamped | undefined {
    const fields = this.#fields;
    const at = box * FIELDS;
    if ((Atomics.load(fields, at + BETWEEN) & FRESH) === 0) return undefined;
    fields[at + READER] = Atomics.exchange(fields, at + BETWEEN, fields[at + READER]) & ~FRESH;
    const page = box * PAGES + fields[at + READER];
    const units = this.#units.subarray(page * BOX_LENGTH, page * BOX_LENGTH + this.#headers[page * 2 + 1]);
    return { text: Reflect.apply(String.fromCharCode, undefined, units), stamp: this.#headers[page * 2] };
  }
}
