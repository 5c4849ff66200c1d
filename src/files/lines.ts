import { decode, decodeFileName, detectEncoding, refuseBinaryFile } from './encoding.js';
import { LineError, mebibytes } from './errors.js';
import { LineEnds } from './line-ends.js';

/** The most bytes in a line, or in a row of a table. */
export const LINE_LIMIT = 16 * 2 ** 20;

export const LINE_BREAK = /\r\n?|\n/g;
const BYTE_ORDER_MARK = '\ufeff';
const NO_BYTES: Buffer = Buffer.alloc(0);

/** Consecutive lines, without their line breaks. */
export interface LineBlock {
  readonly lines: readonly string[];
  /** The number of `lines[0]`, counting from 1. */
  readonly firstLine: number;
  /** False only if no line contains a double quote. */
  mayHaveQuotes(): boolean;
  /** The line break before the line with this number. A quoted cell of a table keeps it. */
  breakBefore(line: number): string;
}

/**
 * - `'lines'` end at LF, CRLF or CR.
 * - A `'list'` has lines too, but a NUL in it probably means that the user forgot `-0`.
 * - With `'nul'`, only NULs end the entries.
 */
export type Separation = 'lines' | 'list' | 'nul';

export interface LineReaderOptions {
  /** Detected if it is not given. */
  readonly encoding?: string | undefined;
  /** The most bytes in a line. No chunk may be larger. */
  readonly limit?: number;
  readonly separation?: Separation;
  /** Whether the lines are file names, which need not be valid UTF-8. See `decodeFileName`. */
  readonly holdsNames?: boolean | undefined;
  /** Whether the bytes come from the middle of a file, so that `encoding` is final. */
  readonly isContinuation?: boolean;
}

export function isBlank(text: string): boolean {
  // Nearly every line starts with a visible ASCII character, and testing for that is much faster than trimming.
  const first = text.charCodeAt(0);
  return !(first > 32 && first < 127) && text.trim() === '';
}

/** The lines of `block` that come after line number `line`. */
export function linesAfter(block: LineBlock, line: number): LineBlock {
  if (block.firstLine > line) return block;
  return { ...block, lines: block.lines.slice(line + 1 - block.firstLine), firstLine: line + 1 };
}

/**
 * Turns chunks of bytes into lines. It decodes and splits all the complete lines of a chunk at once. Only a chunk with
 * invalid bytes is decoded line by line, to find the line that the error must name.
 */
export class LineReader {
  readonly #givenEncoding: string | undefined;
  readonly #limit: number;
  readonly #separation: Separation;
  readonly #holdsNames: boolean;
  #encoding = 'utf-8';
  /** Set once the encoding is known. */
  #ends: LineEnds | undefined;
  /** Bytes that cannot be searched yet: too few to detect the encoding, or half a code unit. */
  #unsearched = NO_BYTES;
  /** The pieces of the line that has not ended yet. */
  #unfinished: Buffer[] = [];
  #unfinishedBytes = 0;
  #lineCount = 0;
  #lastBreak = '';

  constructor(options: LineReaderOptions = {}) {
    const {
      encoding,
      limit = LINE_LIMIT,
      separation = 'lines',
      holdsNames = false,
      isContinuation,
    } = options;
    this.#holdsNames = holdsNames;
    this.#givenEncoding = encoding;
    this.#limit = limit;
    this.#separation = separation;
    if (isContinuation && encoding) this.#useEncoding(encoding);
  }

  /** The encoding in use. It is final once a line has been read. */
  get encoding(): string {
    return this.#encoding;
  }

  /** Yields the lines that `chunk` completes. Call it with no chunk at the end of the input. */
  *read(chunk?: Buffer): Iterable<LineBlock> {
    let bytes = chunk ?? NO_BYTES;
    if (this.#unsearched.length > 0) bytes = Buffer.concat([this.#unsearched, bytes]);
    this.#unsearched = bytes;
    const ends = this.#ends ?? this.#detectEncoding(bytes, !chunk);
    if (!ends) return;

    const length = chunk ? bytes.length - (bytes.length % ends.unitSize) : bytes.length;
    this.#unsearched = bytes.subarray(length);
    if (this.#unfinishedBytes + length > this.#limit) this.#checkLineLength(ends.first(bytes), length);

    const lastEnd = ends.last(bytes);
    const cut = !chunk ? length : lastEnd === -1 ? 0 : lastEnd + ends.unitSize;
    if (cut > 0 || !chunk) {
      const complete = bytes.subarray(0, cut);
      const pieces = this.#unfinished.splice(0);
      this.#unfinishedBytes = 0;
      yield* this.#decodeLines(pieces.length > 0 ? Buffer.concat([...pieces, complete]) : complete, ends);
    }
    if (cut < length) {
      this.#unfinished.push(bytes.subarray(cut, length));
      this.#unfinishedBytes += length - cut;
    }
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

  #checkLineLength(firstEnd: number, chunkLength: number): void {
    if (this.#unfinishedBytes + (firstEnd === -1 ? chunkLength : firstEnd) <= this.#limit) return;
    // A list from `find -print0` looks like one endless line.
    if (this.#separation === 'list' && this.#encoding === 'utf-8' && this.#unfinished[0]?.includes(0)) {
      throw this.#nulError();
    }
    throw this.#errorOnNextLine(`it is longer than the limit of ${mebibytes(this.#limit)}`);
  }

  *#decodeLines(bytes: Buffer, ends: LineEnds): Iterable<LineBlock> {
    const text = decode(bytes, this.#encoding);
    if (text !== undefined && !this.#hasStrayNul(text)) {
      if (text !== '') yield this.#split(text);
      return;
    }
    let valid = '';
    for (let start = 0; start < bytes.length; ) {
      const lineEnd = ends.first(bytes, start);
      const end = lineEnd === -1 ? bytes.length : ends.after(bytes, lineEnd);
      const lineBytes = bytes.subarray(start, end);
      const isName = this.#holdsNames && this.#encoding === 'utf-8';
      const line = isName ? decodeFileName(lineBytes) : decode(lineBytes, this.#encoding);
      if (line === undefined || this.#hasStrayNul(line)) {
        if (valid !== '') yield this.#split(valid);
        const hasNul = line !== undefined || (ends.unitSize === 1 && this.#hasStrayNul(lineBytes.toString()));
        throw hasNul ? this.#nulError() : this.#encodingError();
      }
      valid += line;
      start = end;
    }
    yield this.#split(valid);
  }

  #hasStrayNul(text: string): boolean {
    return this.#separation !== 'nul' && text.includes('\0');
  }

  #split(decoded: string): LineBlock {
    // A chunk may end between the two characters of a CRLF.
    const completesCrLf = this.#lastBreak === '\r' && decoded.startsWith('\n');
    const text = completesCrLf ? decoded.slice(1) : decoded;
    const firstBreak = completesCrLf ? '\r\n' : this.#lastBreak;
    const firstLine = this.#lineCount + 1;

    const separator = this.#separation === 'nul' ? '\0' : lineBreakOf(text);
    let lines = text.split(separator);
    if (lines.at(-1) === '') lines.pop();
    // Files that were joined with `cat` have a mark at the start of each.
    if (text.includes(BYTE_ORDER_MARK)) {
      lines = lines.map((line) => (line.startsWith(BYTE_ORDER_MARK) ? line.slice(1) : line));
    }
    this.#lineCount += lines.length;
    this.#lastBreak = text === '' ? firstBreak : text.endsWith('\r\n') ? '\r\n' : text.slice(-1);

    let breaks: readonly string[] | undefined;
    return {
      lines,
      firstLine,
      mayHaveQuotes: () => text.includes('"'),
      breakBefore(line) {
        if (line === firstLine) return firstBreak;
        if (typeof separator === 'string') return separator;
        breaks ??= text.match(LINE_BREAK) ?? [];
        return breaks[line - firstLine - 1];
      },
    };
  }

  #nulError(): LineError {
    const asList = this.#separation === 'list' ? 'if NULs end its items, as from find -print0, add -0; ' : '';
    return this.#errorOnNextLine(`it holds a NUL; ${asList}if it is UTF-16, add --encoding utf-16le`);
  }

  #encodingError(): LineError {
    const advice = 'if it is in another encoding, name that with --encoding, as in --encoding windows-1252';
    return this.#errorOnNextLine(`it is not ${this.#encoding.toUpperCase()} text; ${advice}`);
  }

  #errorOnNextLine(reason: string): LineError {
    return new LineError(this.#lineCount + 1, reason);
  }
}

/** What to split `text` at. Splitting at a string is several times faster than at a regular expression. */
function lineBreakOf(text: string): string | RegExp {
  if (!text.includes('\r')) return '\n';
  return /\r(?!\n)|(?<!\r)\n/.test(text) ? LINE_BREAK : '\r\n';
}
