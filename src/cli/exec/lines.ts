import { isUtf8 } from 'node:buffer';

/** A longer line is data, not a report. */
const LONGEST = 16 * 1024;
/** A meter puts its CR before or after its text, so a line owns both. */
const LINE = /\r*[^\r\n]*(?:\r*\n|\r)/y;
const CR = 13;
const LF = 10;

export interface LineWatcher {
  /** The newest line that was not taken. */
  show(line: string): void;
  /** Sees every line. One that it takes is left out of the output. */
  take?(line: string): boolean;
}

const decode = (bytes: Buffer): string =>
  bytes.length <= LONGEST && isUtf8(bytes) ? bytes.toString().trim() : '';
const lastEnd = (bytes: Buffer): number => Math.max(bytes.lastIndexOf(LF), bytes.lastIndexOf(CR)) + 1;

/** Follows one stream of a command for its lines of text, ended by CR or LF. No other byte is touched. */
export class LineFilter {
  readonly #watcher: LineWatcher;
  #held: Buffer = Buffer.alloc(0);
  /** A NUL marks the whole stream as data, in which a match would be chance. */
  #binary = false;
  /** Whether the start of the open line has been passed on, as too long. */
  #overlong = false;
  /** Whether the latest line was taken at its CR, so that an LF would be the rest of its end. */
  #takenAtCr = false;

  constructor(watcher: LineWatcher) {
    this.#watcher = watcher;
  }

  /** The bytes to pass on. With no chunk, the stream has ended. */
  read(chunk?: Buffer): Buffer {
    const bytes =
      chunk && this.#held.length === 0 ? chunk : Buffer.concat(chunk ? [this.#held, chunk] : [this.#held]);
    this.#held = Buffer.alloc(0);
    this.#binary ||= bytes.includes(0);
    if (this.#binary || bytes.length === 0) return bytes;

    let end = chunk ? lastEnd(bytes) : bytes.length;
    if (chunk) end = withoutOpeningCrs(bytes, end);
    const lines = bytes.subarray(0, end);
    const kept = this.#watcher.take ? this.#filter(lines) : lines;
    this.#showLast(kept);

    const open = bytes.subarray(end);
    this.#overlong = open.length > LONGEST || (this.#overlong && end === 0);
    if (this.#overlong) return kept === lines ? bytes : Buffer.concat([kept, open]);
    this.#held = open;
    return kept;
  }

  #filter(lines: Buffer): Buffer {
    const text = lines.toString('latin1');
    const kept: Buffer[] = [];
    for (let start = 0; start < text.length; ) {
      LINE.lastIndex = start;
      const line = lines.subarray(start, LINE.test(text) ? LINE.lastIndex : text.length);
      const words = this.#overlong && start === 0 ? '' : decode(line);
      const onlyAnEnd = line.every((byte) => byte === CR || byte === LF);
      const taken = onlyAnEnd ? this.#takenAtCr : words !== '' && this.#watcher.take?.(words) === true;
      if (!taken) kept.push(line);
      this.#takenAtCr = taken && line.at(-1) === CR;
      start += line.length;
    }
    return Buffer.concat(kept);
  }

  #showLast(lines: Buffer): void {
    let end = lines.length;
    while (end > 0 && lines[end - 1] <= 0x20) end--;
    const start = lastEnd(lines.subarray(0, end));
    const line = this.#overlong && start === 0 ? '' : decode(lines.subarray(start, end));
    if (line !== '') this.#watcher.show(line);
  }
}

/** Where the whole lines end, once the CRs that only open the next line are left to it. */
function withoutOpeningCrs(bytes: Buffer, end: number): number {
  let start = end;
  while (bytes[start - 1] === CR) start--;
  return start === 0 || bytes[start - 1] === LF ? start : end;
}
