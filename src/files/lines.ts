import { isUtf8 } from 'node:buffer';
import { decode, detectEncoding, refuseBinaryFile } from './encoding.js';
import { LineError, mebibytes } from './errors.js';
import { CR, LF, LineEnds, NUL } from './line-ends.js';
import { TextBlock } from './text-block.js';

/** The most bytes in a line, or in a row of a table. */
export const LINE_LIMIT = 16 * 2 ** 20;

export const LINE_BREAK = /\r\n?|\n/g;
const NO_BYTES: Buffer = Buffer.alloc(0);

/**
 * - `'lines'` end at LF, CRLF or CR.
 * - A `'list'` has lines too, but a NUL in it probably means that the user forgot `-0`.
 * - With `'nul'`, only NULs end the entries.
 */
export type Separation = 'lines' | 'list' | 'nul';

export interface LineReaderOptions {
  /** Detected if it is not given. */
  readonly encoding?: string | undefined;
  /** The most bytes in a line. */
  readonly limit?: number;
  readonly separation?: Separation;
  /** Whether the lines are file names, which need not be valid UTF-8. See `decodeFileName`. */
  readonly holdsNames?: boolean | undefined;
  /** For bytes from the middle of a file: how many lines precede them. The `encoding` is then taken as it is. */
  readonly linesBefore?: number;
  readonly bytesBefore?: number;
}

export const tooLong = (limit = LINE_LIMIT): string => `it is longer than the limit of ${mebibytes(limit)}`;

export const isBlank = (text: string): boolean => text.trim() === '';

/**
 * Finds the lines in chunks of bytes. It decodes nothing, unless it has to turn another encoding into UTF-8. A line that
 * cannot be read becomes a block of its own, with a `problem`.
 */
export class LineReader {
  readonly #givenEncoding: string | undefined;
  readonly #limit: number;
  readonly #separation: Separation;
  readonly #holdsNames: boolean;
  #encoding = 'utf-8';
  /** Set once the encoding is known. */
  #ends: LineEnds | undefined;
  /** Its first `#length` bytes are the line that has not ended yet. */
  #buffer = NO_BYTES;
  #length = 0;
  #lineCount: number;
  #byteCount: number;
  /** Whether the last block ended in a CR, which an LF may yet follow. */
  #endsInCr = false;
  /** Whether the line that has not ended yet is over the limit, and has been reported. */
  #isOverLimit = false;

  constructor(options: LineReaderOptions = {}) {
    const { encoding, limit = LINE_LIMIT, separation = 'lines', holdsNames = false, linesBefore } = options;
    this.#holdsNames = holdsNames;
    this.#givenEncoding = encoding;
    this.#limit = limit;
    this.#separation = separation;
    this.#lineCount = linesBefore ?? 0;
    this.#byteCount = options.bytesBefore ?? 0;
    if (linesBefore !== undefined && encoding) this.#useEncoding(encoding);
  }

  /** The encoding in use. It is final once a line has been read. */
  get encoding(): string {
    return this.#encoding;
  }

  /** Yields the lines that `chunk` completes, which may keep its bytes. Call it with no chunk at the end of the input. */
  *read(chunk?: Buffer): Iterable<TextBlock> {
    const searchedTo = this.#byteCount + (this.#ends?.wholeUnits(this.#length) ?? 0);
    const searched = (): number => Math.max(0, searchedTo - this.#byteCount);
    if (chunk) this.#append(chunk);
    const ends = this.#ends ?? this.#detectEncoding(this.#pending, !chunk);
    if (!ends) return;
    if (this.#isOverLimit || this.#length > this.#limit)
      yield* this.#skipLongLine(ends, ends.first(this.#pending, searched()));

    const lastEnd = ends.last(this.#pending, searched());
    if (lastEnd === -1 && (chunk || this.#isOverLimit)) return;
    yield* this.#readWholeLines(this.#pending.subarray(0, chunk ? lastEnd + ends.unitSize : undefined), ends);
  }

  /** `bytes` are the first of the pending ones. */
  *#readWholeLines(bytes: Buffer, ends: LineEnds): Iterable<TextBlock> {
    if (bytes.length === 0) return;
    const text = this.#toUtf8(bytes);
    if (!text) return yield* this.#readAroundBadLines(bytes, ends);
    yield this.#split(text);
    this.#consume(bytes.length);
  }

  get #pending(): Buffer {
    return this.#buffer.subarray(0, this.#length);
  }

  /** Blocks keep their part of the buffer, so no byte of it is written twice. */
  #append(chunk: Buffer): void {
    if (this.#length === 0) {
      [this.#buffer, this.#length] = [chunk, chunk.length];
      return;
    }
    if (this.#length + chunk.length > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(2 * this.#length + chunk.length);
      this.#pending.copy(larger);
      this.#buffer = larger;
    }
    this.#length += chunk.copy(this.#buffer, this.#length);
  }

  #consume(count: number): void {
    this.#buffer = this.#buffer.subarray(count);
    this.#length -= count;
    this.#byteCount += count;
  }

  #detectEncoding(head: Buffer, isAll: boolean): LineEnds | undefined {
    const isNulSeparated = this.#separation === 'nul';
    if (!isAll && head.length < 4 && !head.includes(isNulSeparated ? '\0' : '\n')) return undefined;
    refuseBinaryFile(head);
    // With no line end in sight, `a\0b\0` is more likely two items of a list than `ab` in UTF-16.
    const mayBeNulSeparated =
      isNulSeparated || (this.#separation === 'list' && !head.includes('\n') && !head.includes('\r'));
    const encoding = detectEncoding(head, this.#givenEncoding ?? (mayBeNulSeparated ? 'utf-8' : undefined));
    if (encoding === 'utf-32') throw new LineError(1, 'it is in UTF-32; save it as UTF-8');
    return this.#useEncoding(encoding);
  }

  #useEncoding(encoding: string): LineEnds {
    this.#encoding = encoding;
    this.#ends = new LineEnds(encoding, this.#separation === 'nul');
    return this.#ends;
  }

  /** If the first line is over the limit, this reports it once and drops its bytes. It ends at `lineEnd`, or later if that is -1. */
  *#skipLongLine(ends: LineEnds, lineEnd: number): Iterable<TextBlock> {
    const bytes = this.#pending;
    if (!this.#isOverLimit) {
      if (lineEnd !== -1 && lineEnd <= this.#limit) return;
      // A long list from `find -print0` looks like one endless line.
      const isNulList = this.#separation === 'list' && this.#encoding === 'utf-8' && bytes.includes(NUL);
      yield this.#split(Buffer.from(' '), isNulList ? this.#nulProblem() : tooLong(this.#limit));
    }
    this.#isOverLimit = lineEnd === -1;
    this.#consume(this.#isOverLimit ? ends.wholeUnits(bytes.length) : lineEnd + ends.unitSize);
    this.#endsInCr = !this.#isOverLimit && ends.isCr(bytes, lineEnd);
  }

  /** Returns `undefined` if the bytes are not text. */
  #toUtf8(bytes: Buffer): Buffer | undefined {
    const text = this.#encoding === 'utf-8' ? this.#ifValid(bytes) : this.#transcode(bytes);
    return text && !this.#hasStrayNul(text) ? text : undefined;
  }

  #ifValid(bytes: Buffer): Buffer | undefined {
    return this.#holdsNames || isUtf8(bytes) ? bytes : undefined;
  }

  #transcode(bytes: Buffer): Buffer | undefined {
    const text = decode(bytes, this.#encoding);
    return text === undefined ? undefined : Buffer.from(text);
  }

  #hasStrayNul(bytes: Buffer): boolean {
    return this.#separation !== 'nul' && bytes.includes(NUL);
  }

  /** Reads bytes that are not all text, and finds the lines that are at fault. */
  *#readAroundBadLines(bytes: Buffer, ends: LineEnds): Iterable<TextBlock> {
    let goodFrom = 0;
    for (let start = 0, end = 0; start < bytes.length; start = end) {
      const lineEnd = ends.first(bytes, start);
      end = lineEnd === -1 ? bytes.length : ends.after(bytes, lineEnd);
      if (this.#toUtf8(bytes.subarray(start, end))) continue;
      yield* this.#readWholeLines(bytes.subarray(goodFrom, start), ends);
      yield this.#splitBadLine(bytes.subarray(start, end));
      this.#consume(end - start);
      goodFrom = end;
    }
    yield* this.#readWholeLines(bytes.subarray(goodFrom), ends);
  }

  #splitBadLine(line: Buffer): TextBlock {
    const shown = Buffer.from(new TextDecoder(this.#encoding).decode(line));
    const advice = 'if it is in another encoding, name that with --encoding, as in --encoding windows-1252';
    const problem = `it is not ${this.#encoding.toUpperCase()} text; ${advice}`;
    return this.#split(shown, this.#hasStrayNul(shown) ? this.#nulProblem() : problem);
  }

  #nulProblem(): string {
    const asList = this.#separation === 'list' ? 'if NULs end its items, as from find -print0, add -0; ' : '';
    return `it holds a NUL; ${asList}if it is UTF-16, add --encoding utf-16le`;
  }

  /** Finds the lines in UTF-8 that starts at the first pending byte. */
  #split(bytes: Buffer, problem?: string): TextBlock {
    const start = this.#endsInCr && bytes[0] === LF ? 1 : 0;
    const byte = this.#encoding === 'utf-8' ? this.#byteCount : undefined;
    const spans = findLines(bytes, start, this.#separation === 'nul');
    const block = new TextBlock(bytes, spans, { line: this.#lineCount + 1, byte, problem });
    this.#lineCount += block.length;
    this.#endsInCr = this.#separation !== 'nul' && bytes.at(-1) === CR;
    return block;
  }
}

/** `findLines` reuses this, because an array that grows for each block costs as much as the search. */
let foundSpans: Int32Array = new Int32Array(3 * 1024);

/** The spans of the lines from `from` on, without their line breaks. */
function findLines(bytes: Buffer, from: number, isNulSeparated: boolean): Int32Array {
  const find = (byte: number, start: number): number => {
    const at = bytes.indexOf(byte, start);
    return at === -1 ? bytes.length : at;
  };
  const terminator = isNulSeparated ? NUL : LF;
  let nextTerminator = -1;
  let nextCr = isNulSeparated ? bytes.length : -1;
  let count = 0;
  for (let start = from, line = 0; start < bytes.length; line++) {
    if (nextTerminator < start) nextTerminator = find(terminator, start);
    if (nextCr < start) nextCr = find(CR, start);
    const end = Math.min(nextTerminator, nextCr);
    // Files that were joined with `cat` have a byte-order mark at the start of each.
    const hasMark = bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf;
    if (count === foundSpans.length) foundSpans = doubled(foundSpans);
    foundSpans[count++] = hasMark ? start + 3 : start;
    foundSpans[count++] = end;
    foundSpans[count++] = line;
    start = end + 1 === nextTerminator ? end + 2 : end + 1;
  }
  return foundSpans.slice(0, count);
}

function doubled(numbers: Int32Array): Int32Array {
  const larger = new Int32Array(2 * numbers.length);
  larger.set(numbers);
  return larger;
}
