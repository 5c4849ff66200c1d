import { decode, decodeFileName, detectEncoding, refuseBinaryFile } from './encoding.js';
import { LineError, mebibytes } from './errors.js';
import { LineEnds } from './line-ends.js';

/** The most bytes in a line, or in a row of a table. */
export const LINE_LIMIT = 16 * 2 ** 20;

/** Bytes are decoded this many at a time. A string of over 128 kB takes V8 several times as long per byte to allocate. */
export const WINDOW_SIZE = 64 * 1024;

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
  /** The most bytes in a line. */
  readonly limit?: number;
  readonly separation?: Separation;
  /** Whether the lines are file names, which need not be valid UTF-8. See `decodeFileName`. */
  readonly holdsNames?: boolean | undefined;
  /** For bytes from the middle of a file: how many lines precede them. The `encoding` is then taken as it is. */
  readonly linesBefore?: number;
}

export const lineTooLong = (line: number, limit = LINE_LIMIT): LineError =>
  new LineError(line, `it is longer than the limit of ${mebibytes(limit)}`);

export const isVisibleAscii = (code: number): boolean => code > 32 && code < 127;

/** Nearly every line starts with a visible ASCII character, and testing for that is much faster than trimming. */
export const isBlank = (text: string): boolean => !isVisibleAscii(text.charCodeAt(0)) && text.trim() === '';

/** The lines of `block` that come after line number `line`. */
export function linesAfter(block: LineBlock, line: number): LineBlock {
  if (block.firstLine > line) return block;
  return { ...block, lines: block.lines.slice(line + 1 - block.firstLine), firstLine: line + 1 };
}

/**
 * Turns chunks of bytes into lines. It decodes and splits many lines at once. Only text with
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
  /** Its first `#length` bytes are the line that has not ended yet. */
  #buffer = NO_BYTES;
  #length = 0;
  #lineCount: number;
  #lastBreak = '';

  constructor(options: LineReaderOptions = {}) {
    const { encoding, limit = LINE_LIMIT, separation = 'lines', holdsNames = false, linesBefore } = options;
    this.#holdsNames = holdsNames;
    this.#givenEncoding = encoding;
    this.#limit = limit;
    this.#separation = separation;
    this.#lineCount = linesBefore ?? 0;
    if (linesBefore !== undefined && encoding) this.#useEncoding(encoding);
  }

  /** The encoding in use. It is final once a line has been read. */
  get encoding(): string {
    return this.#encoding;
  }

  /** Yields the lines that `chunk` completes. Call it with no chunk at the end of the input. */
  *read(chunk?: Buffer): Iterable<LineBlock> {
    if (!chunk) return yield* this.#readWindow(NO_BYTES, true);
    for (let at = 0; at < chunk.length; at += WINDOW_SIZE) {
      yield* this.#readWindow(chunk.subarray(at, at + WINDOW_SIZE), false);
    }
  }

  *#readWindow(window: Buffer, isEnd: boolean): Iterable<LineBlock> {
    const searched = this.#ends ? this.#length - (this.#length % this.#ends.unitSize) : 0;
    const bytes = this.#append(window);
    const ends = this.#ends ?? this.#detectEncoding(bytes, isEnd);
    if (!ends) return;
    if (bytes.length > this.#limit) this.#checkLineLength(bytes, ends.first(bytes, searched));

    const lastEnd = ends.last(bytes, searched);
    if (lastEnd === -1 && !isEnd) return;
    const cut = isEnd ? bytes.length : lastEnd + ends.unitSize;
    yield* this.#decodeLines(bytes.subarray(0, cut), ends);
    this.#length = bytes.copy(this.#buffer, 0, cut);
  }

  /** Returns all the bytes that are not decoded yet. */
  #append(window: Buffer): Buffer {
    const length = this.#length + window.length;
    if (length > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(2 * length);
      this.#buffer.copy(larger, 0, 0, this.#length);
      this.#buffer = larger;
    }
    this.#length += window.copy(this.#buffer, this.#length);
    return this.#buffer.subarray(0, length);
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

  #checkLineLength(bytes: Buffer, firstEnd: number): void {
    if (firstEnd !== -1 && firstEnd <= this.#limit) return;
    // A long list from `find -print0` looks like one endless line.
    if (this.#separation === 'list' && this.#encoding === 'utf-8' && bytes.includes(0))
      throw this.#nulError();
    throw lineTooLong(this.#lineCount + 1, this.#limit);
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

/** The one kind of line break in `text`, if splitting at it is all that `LineReader` would do. */
export function plainLineBreak(text: string): string | undefined {
  if (text.includes('\0') || text.includes(BYTE_ORDER_MARK)) return undefined;
  const lineBreak = lineBreakOf(text);
  return typeof lineBreak === 'string' ? lineBreak : undefined;
}
