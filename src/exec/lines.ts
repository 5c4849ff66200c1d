import { isUtf8 } from 'node:buffer';

/** A longer line is treated as data: it is never shown on a row, and never matches `--progress`. */
const MAX_LINE_BYTES = 16 * 1024;
/** A progress meter puts its CR before or after its text, so a line includes both. */
const LINE = /\r*[^\r\n]*(?:\r*\n|\r)/y;
const CR = 13;
const LF = 10;

export interface LineWatcher {
  /** Gets the newest line that `take` did not remove. */
  show(line: string): void;
  /** Gets every line. If it returns true, the line is removed from the output. */
  take?(line: string): boolean;
}

const decode = (bytes: Buffer): string =>
  bytes.length <= MAX_LINE_BYTES && isUtf8(bytes) ? bytes.toString().trim() : '';
const lastEnd = (bytes: Buffer): number => Math.max(bytes.lastIndexOf(LF), bytes.lastIndexOf(CR)) + 1;

/** Reports the lines of text in one stream of a command, which end at CR or LF. All other bytes pass unchanged. */
export class LineFilter {
  readonly #watcher: LineWatcher;
  #openLine: Buffer = Buffer.alloc(0);
  /** A NUL marks the whole stream as data, in which a match would be a coincidence. */
  #isBinary = false;
  /** Whether the start of the open line has already been passed on, because the line is too long. */
  #isOverlong = false;
  /** Whether the latest line was taken at its CR, so that an LF would be the rest of its end. */
  #takenAtCr = false;

  constructor(watcher: LineWatcher) {
    this.#watcher = watcher;
  }

  /** Returns the bytes to pass on. Call it without a chunk when the stream has ended. */
  read(chunk?: Buffer): Buffer {
    const bytes =
      chunk && this.#openLine.length === 0
        ? chunk
        : Buffer.concat(chunk ? [this.#openLine, chunk] : [this.#openLine]);
    this.#openLine = Buffer.alloc(0);
    this.#isBinary ||= bytes.includes(0);
    if (this.#isBinary || bytes.length === 0) return bytes;

    let end = chunk ? lastEnd(bytes) : bytes.length;
    if (chunk) end = withoutOpeningCrs(bytes, end);
    const lines = bytes.subarray(0, end);
    const kept = this.#watcher.take ? this.#filter(lines) : lines;
    this.#showLast(kept);

    const open = bytes.subarray(end);
    this.#isOverlong = open.length > MAX_LINE_BYTES || (this.#isOverlong && end === 0);
    if (this.#isOverlong) return kept === lines ? bytes : Buffer.concat([kept, open]);
    this.#openLine = open;
    return kept;
  }

  #filter(lines: Buffer): Buffer {
    const text = lines.toString('latin1');
    const kept: Buffer[] = [];
    for (let start = 0; start < text.length; ) {
      LINE.lastIndex = start;
      const line = lines.subarray(start, LINE.test(text) ? LINE.lastIndex : text.length);
      const words = this.#isOverlong && start === 0 ? '' : decode(line);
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
    const line = this.#isOverlong && start === 0 ? '' : decode(lines.subarray(start, end));
    if (line !== '') this.#watcher.show(line);
  }
}

/** Moves `end` back over CRs that start the next line, and do not end one. */
function withoutOpeningCrs(bytes: Buffer, end: number): number {
  let start = end;
  while (bytes[start - 1] === CR) start--;
  return start === 0 || bytes[start - 1] === LF ? start : end;
}
