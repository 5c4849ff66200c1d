import { isAscii } from 'node:buffer';
import { decodeFileName } from './encoding.js';
import { LineError } from './errors.js';

/** A span is three numbers: where a text starts, where it ends, and how many lines of its block precede it. */
const SPAN = 3;

/** Short texts are decoded this many bytes at a time, because a call to decode costs ten times as much as a slice. */
const DECODE_BYTES = 4096;

/** The first two bytes of each character beyond ASCII that `trim` removes. */
const SPACE_PREFIXES = [0xc2a0, 0xe19a, 0xe280, 0xe281, 0xe380, 0xefbb];

/** Texts as they travel to a worker. `bytes` begins where the first span does. */
export interface EncodedTexts {
  readonly bytes: Buffer;
  readonly spans: Int32Array;
}

/** Where a text starts in its input. */
export interface TextPlace {
  /** Counts from 1. */
  readonly line: number;
  /** The offset in the unpacked input, if that is UTF-8. */
  readonly byte?: number | undefined;
}

/** Where the bytes of a block start. */
export interface BlockOrigin extends TextPlace {
  /** Why its text cannot be read. Such a block has only one. */
  readonly problem?: string | undefined;
}

/** Lines or records that have been found in UTF-8 bytes, and have not been decoded. */
export class TextBlock {
  readonly bytes: Buffer;
  readonly length: number;
  readonly origin: BlockOrigin;
  readonly #spans: Int32Array;

  /** A block of these texts, each on a line of its own. */
  static of(texts: readonly string[], line = 1): TextBlock {
    let start = 0;
    const spans = texts.flatMap((text, offset) => {
      const span = [start, start + Buffer.byteLength(text), offset];
      start = span[1] + 1;
      return span;
    });
    return new TextBlock(Buffer.from(texts.join('\n')), spans, { line });
  }

  constructor(bytes: Buffer, spans: Int32Array | readonly number[], origin: BlockOrigin) {
    this.bytes = bytes;
    this.length = spans.length / SPAN;
    this.origin = origin;
    this.#spans = spans instanceof Int32Array ? spans : new Int32Array(spans);
  }

  startOf(offset: number): number {
    return this.#spans[offset * SPAN];
  }

  endOf(offset: number): number {
    return this.#spans[offset * SPAN + 1];
  }

  /** The number of the line on which a text starts. */
  lineOf(offset: number): number {
    return this.origin.line + this.#spans[offset * SPAN + 2];
  }

  placeOf(offset: number): TextPlace {
    const { byte } = this.origin;
    return { line: this.lineOf(offset), byte: byte === undefined ? byte : byte + this.startOf(offset) };
  }

  at(offset: number): string {
    return decodeText(this.bytes, this.startOf(offset), this.endOf(offset));
  }

  decode(): string[] {
    const cursor = new TextCursor(this.encoded());
    const texts: string[] = [];
    for (let offset = 0; offset < this.length; offset++) texts.push(cursor.at(offset));
    return texts;
  }

  encoded(): EncodedTexts {
    const bytes = this.bytes.subarray(this.startOf(0), this.endOf(this.length - 1));
    return { bytes, spans: this.#spans.slice() };
  }

  slice(from: number, to = this.length): TextBlock {
    const spans = this.#spans.subarray(from * SPAN, to * SPAN);
    // A problem belongs to its text, and goes with it.
    return new TextBlock(
      this.bytes,
      spans,
      spans.length > 0 ? this.origin : { ...this.origin, problem: undefined },
    );
  }

  /** The texts that start after line number `line`. */
  afterLine(line: number): TextBlock {
    let from = 0;
    while (from < this.length && this.lineOf(from) <= line) from++;
    return from === 0 ? this : this.slice(from);
  }

  /**
   * Leaves out the empty texts. `isEmpty` is asked only about those that start with nothing but white space and the
   * `fillers`, which are bytes, so that the others need not be decoded.
   */
  without(isEmpty: (text: string) => boolean, fillers: readonly number[] = []): TextBlock {
    let kept: number[] | undefined;
    for (let offset = 0, at = 0; offset < this.length; offset++, at += SPAN) {
      if (this.#showsText(offset, fillers) || this.origin.problem || !isEmpty(this.at(offset)))
        kept?.push(this.#spans[at], this.#spans[at + 1], this.#spans[at + 2]);
      else kept ??= Array.from(this.#spans.subarray(0, at));
    }
    return kept ? new TextBlock(this.bytes, kept, this.origin) : this;
  }

  /** Throws a `LineError` if the block's text cannot be read. */
  checked(): this {
    if (this.origin.problem) throw new LineError(this.lineOf(0), this.origin.problem);
    return this;
  }

  #showsText(offset: number, fillers: readonly number[]): boolean {
    const { bytes } = this;
    for (let at = this.startOf(offset), end = this.endOf(offset); at < end; at++) {
      const byte = bytes[at];
      if (byte <= 32 || (fillers.length > 0 && fillers.includes(byte))) continue;
      return byte < 0x80 || (byte >= 0xc0 && !SPACE_PREFIXES.includes((byte << 8) | bytes[at + 1]));
    }
    return false;
  }
}

/** Only a file name may have invalid bytes. */
function decodeText(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString(undefined, start, end);
  return text.includes('\ufffd') ? decodeFileName(bytes.subarray(start, end)) : text;
}

/** Decodes texts in order, and only as they are needed, so that each string dies young. */
export class TextCursor {
  readonly #bytes: Buffer;
  readonly #spans: Int32Array;
  /** The run of bytes that has been looked at. It has a `#text` if it is ASCII, where bytes and characters agree. */
  #runStart = 0;
  #runEnd = -1;
  #text: string | undefined;

  constructor({ bytes, spans }: EncodedTexts) {
    this.#bytes = bytes;
    this.#spans = spans;
  }

  /** `offset` must be no less than in the last call. */
  at(offset: number): string {
    const spans = this.#spans;
    const start = spans[offset * SPAN] - spans[0];
    const end = spans[offset * SPAN + 1] - spans[0];
    if (end > this.#runEnd) {
      const run = this.#bytes.subarray(start, Math.max(end, start + DECODE_BYTES));
      this.#text = isAscii(run) ? run.toString('latin1') : undefined;
      this.#runStart = start;
      this.#runEnd = start + run.length;
    }
    return (
      this.#text?.slice(start - this.#runStart, end - this.#runStart) ?? decodeText(this.#bytes, start, end)
    );
  }
}
