import { constants } from 'node:buffer';
import { Bytes, copyInto, NO_BYTES, Tag } from './format.js';

/** Small values share a block of this size, as small `Buffer`s share a pool. */
const BLOCK_BYTES = 64 * 1024;
/** V8 knows without a search that a string which it stores in single bytes has no such character. */
const BEYOND_LATIN1 = /[^\0-\xff]/;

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
    const isWide = BEYOND_LATIN1.test(text);
    this.tagged(isWide ? Tag.utf16 : Tag.latin1, text.length);
    if (isWide) this.#text(text, 2 * text.length, 'utf16le');
    else this.#text(text, text.length, 'latin1');
  }

  /** Writes the text as UTF-8, with no length before it. */
  utf8(text: string): void {
    this.#text(text, 3 * text.length, 'utf8');
  }

  raw(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length);
    copyInto(this.bytes.buffer, at, bytes);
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

  /** Given no length, Node 20 and 22 write nothing to a buffer that has over 2 GiB of room. */
  #text(text: string, maxBytes: number, encoding: BufferEncoding): void {
    const at = this.reserve(maxBytes);
    this.end = at + this.bytes.buffer.write(text, at, maxBytes, encoding);
  }

  #grow(extra: number): void {
    const used = this.end - this.start;
    const capacity = Math.max(BLOCK_BYTES, used + extra, Math.min(2 * used + extra, constants.MAX_LENGTH));
    const bytes = new Bytes(Buffer.allocUnsafeSlow(capacity).buffer);
    copyInto(bytes.buffer, 0, this.bytes.buffer.subarray(this.start, this.end));
    // Nothing changes until all that can throw has succeeded.
    this.#capacity = capacity;
    this.bytes = bytes;
    this.start = 0;
    this.end = used;
  }
}
