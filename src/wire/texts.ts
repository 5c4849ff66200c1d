export interface StampedText {
  readonly text: string;
  /** Orders texts across boxes: a newer text has a greater stamp. */
  readonly stamp: number;
}

/** The longest text that fits in a box, in bytes of UTF-8. Longer text travels as a message. */
export const PAGE_BYTES = 1024;

// Each box has three pages. These fields say which page each side holds, and which page lies between them.
const WRITER = 0;
const BETWEEN = 1;
const READER = 2;
const FIELDS = 4;
/** Set in `BETWEEN` while that page is unread. */
const FRESH = 4;

const PAGES = 3;
const BYTES_PER_BOX = FIELDS * 4 + PAGES * (2 * 8 + PAGE_BYTES);

const encoder = new TextEncoder();

/**
 * Numbered boxes in shared memory. Each holds the newest text of one writer, for one reader.
 *
 * A box is a triple buffer: each side swaps its own page for the one between them. Neither side waits, and no text is
 * ever torn. Under a sequence lock, a writer in a tight loop would starve the reader.
 */
export class SharedTexts {
  readonly count: number;
  readonly #fields: Int32Array;
  /** The stamp and the length of each page. */
  readonly #headers: Float64Array;
  readonly #bytes: Buffer;
  /** A view of each page that has been written to, since making one costs more than the write. */
  readonly #pages: (Uint8Array | undefined)[];

  static byteLength(count: number): number {
    return count * BYTES_PER_BOX;
  }

  /** Uses `buffer` from `offset` to its end. One side calls `reset` before either uses it. */
  constructor(buffer: SharedArrayBuffer, offset = 0) {
    const count = (buffer.byteLength - offset) / BYTES_PER_BOX;
    this.count = count;
    this.#fields = new Int32Array(buffer, offset, count * FIELDS);
    this.#headers = new Float64Array(buffer, offset + this.#fields.byteLength, count * PAGES * 2);
    this.#bytes = Buffer.from(buffer, this.#headers.byteOffset + this.#headers.byteLength);
    this.#pages = new Array(count * PAGES);
  }

  reset(): this {
    for (let box = 0; box < this.count; box++) this.#fields.set([0, 1, 2], box * FIELDS);
    return this;
  }

  /** Returns false if the text is too long. */
  put(box: number, text: string, stamp: number): boolean {
    if (text.length > PAGE_BYTES) return false;
    const fields = this.#fields;
    const held = fields[box * FIELDS + WRITER];
    const page = box * PAGES + held;
    this.#pages[page] ??= this.#bytes.subarray(page * PAGE_BYTES, (page + 1) * PAGE_BYTES);
    const { read, written } = encoder.encodeInto(text, this.#pages[page]);
    if (read < text.length) return false;
    this.#headers[page * 2] = stamp;
    this.#headers[page * 2 + 1] = written;
    fields[box * FIELDS + WRITER] = Atomics.exchange(fields, box * FIELDS + BETWEEN, held | FRESH) & ~FRESH;
    return true;
  }

  /** The newest text, if there has been one since the last call. */
  take(box: number): StampedText | undefined {
    const fields = this.#fields;
    const at = box * FIELDS;
    if ((Atomics.load(fields, at + BETWEEN) & FRESH) === 0) return undefined;
    fields[at + READER] = Atomics.exchange(fields, at + BETWEEN, fields[at + READER]) & ~FRESH;
    const page = box * PAGES + fields[at + READER];
    const text = this.#bytes.toString(
      'utf8',
      page * PAGE_BYTES,
      page * PAGE_BYTES + this.#headers[page * 2 + 1],
    );
    return { text, stamp: this.#headers[page * 2] };
  }
}
