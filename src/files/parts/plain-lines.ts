import { decode } from '../encoding.js';
import { isBlank } from '../lines.js';
import { readRange, type TextFile, WINDOW_SIZE } from './ranges.js';

const isVisibleAscii = (code: number): boolean => code > 32 && code < 127;

/** The one kind of line break in `text`, if splitting at it is all that `LineReader` would do. */
function plainLineBreak(text: string): string | undefined {
  if (text.includes('\0') || text.includes('\ufeff')) return undefined;
  if (!text.includes('\r')) return '\n';
  return /\r(?!\n)|(?<!\r)\n/.test(text) ? undefined : '\r\n';
}

/**
 * The fast path of `readPart` for lines of UTF-8 text. It slices each line only when it is asked for, which saves about a
 * quarter of a simple aggregation's time compared to splitting into arrays. It stops at anything unusual, such as invalid
 * bytes or a very long line, and `LineReader` continues from `position`.
 */
export class PlainLines {
  /** The offset in the file of the first byte that has not been read. */
  position: number;
  readonly #file: TextFile;
  readonly #end: number;
  readonly #onRead: (bytes: number) => void;
  /** Whole lines, each followed by `#lineBreak`. */
  #text = '';
  #lineBreak = '\n';
  #offset = 0;

  constructor(file: TextFile, start: number, end: number, onRead: (bytes: number) => void) {
    this.#file = file;
    this.position = start;
    this.#end = end;
    this.#onRead = onRead;
  }

  /** The next line that is not blank, or `undefined` where the fast path ends. */
  next(): string | undefined {
    while (this.#offset < this.#text.length || this.#readText()) {
      const text = this.#text;
      const start = this.#offset;
      const end = text.indexOf(this.#lineBreak, start);
      this.#offset = end + this.#lineBreak.length;
      const line = text.slice(start, end);
      if (isVisibleAscii(text.charCodeAt(start)) || !isBlank(line)) return line;
    }
    return undefined;
  }

  #readText(): boolean {
    const bytes = readRange(this.#file, this.position, Math.min(this.#end, this.position + WINDOW_SIZE));
    const length = bytes.lastIndexOf('\n') + 1;
    const text = decode(bytes.subarray(0, length), 'utf-8');
    const lineBreak = text && plainLineBreak(text);
    if (!lineBreak) return false;
    this.#text = text;
    this.#lineBreak = lineBreak;
    this.#offset = 0;
    this.position += length;
    this.#onRead(length);
    return true;
  }
}
