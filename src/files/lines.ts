import { detectEncoding, lineDecoder } from './encoding.js';

const NUL = 0;
const LF = 10;
const CR = 13;

/** The most bytes in a line, or in a row of a table. */
export const LINE_LIMIT = 16 * 2 ** 20;

export interface Line {
  readonly text: string;
  /** From 1. */
  readonly number: number;
  /** What ended the line before it. */
  readonly breakBefore: string;
}

/** Makes items of lines, in one format. */
export interface LineParser {
  read(line: Line): Iterable<unknown>;
  end?(): Iterable<unknown>;
}

/** `'lines'` end at LF, CRLF or CR. So does a `'list'`, whose NULs may be meant to end items, as they do in `'nul'`. */
export type Division = 'lines' | 'list' | 'nul';

/** Something is wrong on one line of the input. */
export class LineError extends Error {
  readonly line: number;

  constructor(line: number, reason: string) {
    super(reason);
    this.line = line;
  }
}

export const isBlank = (text: string): boolean => text.trim() === '';

export const mebibytes = (bytes: number): string => `${bytes / 2 ** 20} MiB`;

/** Cuts bytes into lines, and then decodes each, so that an error can name its line. */
export class LineReader {
  /** The number of the latest line, from 1. */
  number = 0;
  /** What ended the line before the latest. */
  breakBefore = '';
  readonly #limit: number;
  readonly #division: Division;
  #encoding: string | undefined;
  #decode: ((bytes: Uint8Array) => string) | undefined;
  /** Bytes not yet looked at: too few to tell the encoding by, or half a code unit. */
  #carried: Buffer = Buffer.alloc(0);
  #parts: Buffer[] = [];
  #length = 0;
  #lastBreak = '';

  /** `limit` is the most bytes in a line. */
  constructor(encoding: string | undefined, limit: number, division: Division = 'lines') {
    this.#division = division;
    this.#encoding = encoding;
    this.#limit = limit;
  }

  /** The lines that `chunk` completes. With no chunk, the input has ended. */
  *read(chunk?: Buffer): Iterable<string> {
    const bytes = Buffer.concat(chunk ? [this.#carried, chunk] : [this.#carried]);
    this.#carried = bytes;
    const atNul = this.#division === 'nul';
    if (!this.#decode) {
      if (chunk && bytes.length < 4 && !bytes.includes(atNul ? NUL : LF)) return;
      // With no line end in sight, `a\0b\0` is two items of a list more likely than `ab` in UTF-16.
      const nulsDivide = atNul || (this.#division === 'list' && !bytes.includes(LF) && !bytes.includes(CR));
      this.#encoding = detectEncoding(bytes, this.#encoding ?? (nulsDivide ? 'utf-8' : undefined));
      if (this.#encoding === 'utf-32') throw new LineError(1, 'it is in UTF-32; save it as UTF-8');
      this.#decode = lineDecoder(this.#encoding);
    }

    const width = this.#encoding?.startsWith('utf-16') ? 2 : 1;
    const low = this.#encoding === 'utf-16be' ? 1 : 0;
    const end = chunk ? bytes.length - (bytes.length % width) : bytes.length;
    this.#carried = bytes.subarray(end);
    let start = 0;
    for (let at = 0; at < end; at += width) {
      const unit = bytes[at + low];
      if (unit > CR || (width === 2 && bytes[at + 1 - low] !== 0)) continue;
      if (unit === NUL && !atNul) throw this.#nulError();
      if (atNul ? unit !== NUL : unit !== LF && unit !== CR) continue;
      const endsCrLf = unit === LF && this.#lastBreak === '\r' && at === start && this.#length === 0;
      if (!endsCrLf) yield this.#finish(bytes.subarray(start, at));
      this.#lastBreak = endsCrLf ? '\r\n' : String.fromCharCode(unit);
      start = at + width;
    }
    if (start < end) this.#hold(bytes.subarray(start, end));
    if (!chunk && this.#length > 0) yield this.#finish(Buffer.alloc(0));
  }

  #hold(part: Buffer): void {
    this.#parts.push(part);
    this.#length += part.length;
    if (this.#length <= this.#limit) return;
    throw new LineError(this.number + 1, `it is longer than the limit of ${mebibytes(this.#limit)}`);
  }

  #finish(last: Buffer): string {
    this.#hold(last);
    const bytes = this.#parts.length === 1 ? last : Buffer.concat(this.#parts);
    this.#parts = [];
    this.#length = 0;
    this.number++;
    this.breakBefore = this.#lastBreak;
    try {
      return this.#decode?.(bytes) as string;
    } catch {
      throw this.#encodingError(this.number);
    }
  }

  #nulError(): LineError {
    const asList = this.#division === 'list' ? 'if NULs end its items, as from find -print0, add -0; ' : '';
    const advice = `${asList}if it is UTF-16, add --encoding utf-16le`;
    return new LineError(this.number + 1, `it holds a NUL; ${advice}`);
  }

  #encodingError(line: number): LineError {
    const advice = 'if it is in another encoding, name that with --encoding, as in --encoding windows-1252';
    return new LineError(line, `it is not ${this.#encoding?.toUpperCase()} text; ${advice}`);
  }
}
