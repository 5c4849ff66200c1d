export const NUL = 0;
export const LF = 10;
export const CR = 13;

/** Finds line ends in bytes that are not decoded yet. The bytes must start at the start of a code unit. */
export class LineEnds {
  /** The bytes in one code unit. */
  readonly unitSize: 1 | 2;
  readonly #isBigEndian: boolean;
  readonly #first: number;
  readonly #second: number;

  constructor(encoding: string, nulSeparated = false) {
    this.unitSize = encoding.startsWith('utf-16') ? 2 : 1;
    this.#isBigEndian = encoding === 'utf-16be';
    [this.#first, this.#second] = nulSeparated ? [NUL, NUL] : [LF, CR];
  }

  /** The offset of the first line end at or after `from`, or -1. */
  first(bytes: Buffer, from = 0): number {
    for (let at = from; at + this.unitSize <= bytes.length; at += this.unitSize) {
      if (this.#isAt(bytes, at)) return at;
    }
    return -1;
  }

  /** The offset of the last line end at or after `from`, or -1. */
  last(bytes: Buffer, from: number): number {
    const size = this.unitSize;
    for (let at = this.wholeUnits(bytes.length) - size; at >= from; at -= size) {
      if (this.#isAt(bytes, at)) return at;
    }
    return -1;
  }

  /** The offset just past the line end at `at`, which takes two code units if it is CRLF. */
  after(bytes: Buffer, at: number): number {
    const next = at + this.unitSize;
    return this.isCr(bytes, at) && this.#unitAt(bytes, next) === LF ? next + this.unitSize : next;
  }

  isCr(bytes: Buffer, at: number): boolean {
    return this.#unitAt(bytes, at) === CR;
  }

  /** How many of `length` bytes make up whole code units. */
  wholeUnits(length: number): number {
    return length - (length % this.unitSize);
  }

  #isAt(bytes: Buffer, at: number): boolean {
    const unit = this.#unitAt(bytes, at);
    return unit === this.#first || unit === this.#second;
  }

  #unitAt(bytes: Buffer, at: number): number {
    if (at + this.unitSize > bytes.length) return -1;
    if (this.unitSize === 1) return bytes[at];
    return this.#isBigEndian ? bytes.readUInt16BE(at) : bytes.readUInt16LE(at);
  }
}
