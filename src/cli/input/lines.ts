import { detectEncoding, lineDecoder } from './encoding.js';

const LF = 10;
const CR = 13;

/** Something is wrong on one line of the input. */
export class LineError extends Error {
  readonly line: number;

  constructor(line: number, reason: string) {
    super(reason);
    this.line = line;
  }
}

export const mebibytes = (bytes: number): string => `${bytes / 2 ** 20} MiB`;

/** Cuts bytes into lines at LF, CRLF or CR, and then decodes each, so that an error can name its line. */
export class LineReader {
  /** The number of the latest line, from 1. */
  number = 0;
  readonly #limit: number;
  #encoding: string | undefined;
  #decode: ((bytes: Uint8Array) => string) | undefined;
  /** Bytes not yet looked at: too few to tell the encoding by, or half a code unit. */
  #carried: Buffer = Buffer.alloc(0);
  #parts: Buffer[] = [];
  #length = 0;
  #afterCr = false;

  /** `limit` is the most bytes in a line. */
  constructor(encoding: string | undefined, limit: number) {
    this.#encoding = encoding;
    this.#limit = limit;
  }

  /** The lines that `chunk` completes. With no chunk, the input has ended. */
  *read(chunk?: Buffer): Iterable<string> {
    const bytes = Buffer.concat(chunk ? [this.#carried, chunk] : [this.#carried]);
    this.#carried = bytes;
    if (!this.#decode) {
      if (chunk && bytes.length < 4 && !bytes.includes(LF)) return;
      this.#encoding = detectEncoding(bytes, this.#encoding);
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
      if ((unit !== LF && unit !== CR) || (width === 2 && bytes[at + 1 - low] !== 0)) continue;
      const endsCrLf = unit === LF && this.#afterCr && at === start && this.#length === 0;
      if (!endsCrLf) yield this.#finish(bytes.subarray(start, at));
      this.#afterCr = unit === CR;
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
    try {
      const line = this.#decode?.(bytes) as string;
      if (!line.includes('\0')) return line;
    } catch {
      // The reason follows.
    }
    const advice = 'if it is in another encoding, name that with --encoding, as in --encoding windows-1252';
    throw new LineError(this.number, `it is not ${this.#encoding?.toUpperCase()} text; ${advice}`);
  }
}
