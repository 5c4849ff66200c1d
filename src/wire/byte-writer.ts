import { Bytes, NO_BYTES, Tag } from './format.js';

/** Small values share a block of this size, as small `Buffer`s share a pool. */
const BLOCK_BYTES = 64 * 1024;
/** A loop writes a string up to this length faster than a native call does. */
const SHORT_STRING = 64;

/** Writes numbers and strings into memory that grows. What has been written lies in `bytes`, from `start` to `end`. */
export class ByteWriter {
  bytes = NO_BYTES;
  start = 0;
  end = 0;
  #capacity = 0;

  /** Starts afresh in the given memory. What outgrows `length` moves to memory of its own. */
  writeInto(bytes: Bytes, start: number, length: number): void {
    this.bytes = bytes;
    this.start = this.end = start;
    this.#capacity = start + length;
  }

  uint8(value: number): void {
    const at = this.reserve(1);
    this.bytes.view.setUint8(at, value);
  }

  uint32(value: number): void {
    const at = this.reserve(4);
    this.bytes.view.setUint32(at, value, true);
  }

  float64(value: number): void {
    const at = this.reserve(8);
    this.bytes.view.setFloat64(at, value, true);
  }

  /** Writes a tag, and the 32-bit number that follows it. */
  tagged(tag: number, value: number): void {
    const at = this.reserve(5);
    const { view } = this.bytes;
    view.setUint8(at, tag);
    view.setInt32(at + 1, value, true);
  }

  /** Writes one byte for each character if that is exact, and otherwise UTF-16. UTF-8 would lose lone surrogates. */
  string(text: string): void {
    const { length } = text;
    const at = this.reserve(2 * length + 9);
    const { buffer, view } = this.bytes;
    let isNarrow: boolean;
    if (length <= SHORT_STRING) {
      let bits = 0;
      for (let index = 0; index < length; index++) {
        const code = text.charCodeAt(index);
        bits |= code;
        buffer[at + 5 + index] = code;
      }
      isNarrow = bits <= 0xff;
    } else {
      // With room for one more character of any size, only ASCII comes to exactly one byte each.
      isNarrow = buffer.write(text, at + 5, length + 4) === length;
    }
    view.setUint8(at, isNarrow ? Tag.latin1 : Tag.utf16);
    view.setInt32(at + 1, length, true);
    this.end = at + 5 + (isNarrow ? length : buffer.write(text, at + 5, 'utf16le'));
  }

  /** Writes the text as UTF-8, with no length before it. */
  utf8(text: string): void {
    const at = this.reserve(3 * text.length);
    this.end = at + this.bytes.buffer.write(text, at);
  }

  raw(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length);
    this.bytes.buffer.set(bytes, at);
  }

  /** Makes room for `length` bytes, and returns their offset. It may replace `bytes`. */
  reserve(length: number): number {
    if (this.end + length > this.#capacity) this.#grow(length);
    const at = this.end;
    this.end += length;
    return at;
  }

  /** Starts afresh. The bytes written so far stay valid. */
  restart(): void {
    // A large block belongs to its one value, and must not be kept alive by small ones.
    if (this.#capacity > BLOCK_BYTES) this.writeInto(NO_BYTES, 0, 0);
    else this.writeInto(this.bytes, this.end, this.#capacity - this.end);
  }

  #grow(extra: number): void {
    const used = this.end - this.start;
    const capacity = Math.max(BLOCK_BYTES, 2 * used + extra);
    const bytes = new Bytes(Buffer.allocUnsafeSlow(capacity).buffer);
    bytes.copyFrom(this.bytes, this.start, used, 0);
    // Nothing changes until all that can throw has succeeded.
    this.#capacity = capacity;
    this.bytes = bytes;
    this.start = 0;
    this.end = used;
  }
}
