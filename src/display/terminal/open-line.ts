import { StringDecoder } from 'node:string_decoder';
import { width } from '../text/cells.js';
import { stripAnsi } from '../text/escapes.js';
import type { StreamChunk } from './streams.js';

const CURSOR_MOVE = /\x1b\[[\d;]*[A-Hdf]|[\b]/;
const UNFINISHED_ESCAPE = /\x1b(\[[0-?]*|\][^\x07\x1b]*)?$/;
/** A longer line is not tracked, so no rows are drawn until it ends. */
const MAX_LENGTH = 16_384;

/** Tracks the last line of other output while it has no line end, so that the cursor can be put back after it. */
export class OpenLine {
  readonly #decoder = new StringDecoder();
  #text = '';
  #midCharacter = false;

  track(chunk: StreamChunk): void {
    if (chunk.length === 0) return;
    const text = typeof chunk === 'string' ? chunk : this.#decoder.write(chunk);
    const lineStart = text.lastIndexOf('\n') + 1;
    this.#text = (lineStart > 0 ? text.slice(lineStart) : this.#text + text).slice(-MAX_LENGTH);
    this.#midCharacter = typeof chunk !== 'string' && endsMidCharacter(chunk, text);
  }

  /** Whether nothing may be drawn now: a prompt is editing the line, or a write stopped mid-sequence. */
  get busy(): boolean {
    if (this.#midCharacter || this.#text.length === MAX_LENGTH || UNFINISHED_ESCAPE.test(this.#text))
      return true;
    return CURSOR_MOVE.test(this.#text) && this.hasText;
  }

  get hasText(): boolean {
    return this.#text !== '' && /[^\r]/.test(stripAnsi(this.#text));
  }

  /** The columns from the start of the line to the cursor, as if the line never wrapped. */
  get length(): number {
    const parts = this.#text.slice(this.#text.lastIndexOf('\r') + 1).split('\t');
    const last = parts.pop() as string;
    return parts.reduce((column, part) => (Math.floor((column + width(part)) / 8) + 1) * 8, 0) + width(last);
  }
}

function endsMidCharacter(bytes: Uint8Array, decoded: string): boolean {
  const last = bytes[bytes.length - 1];
  return last >= 0x80 && Buffer.from(decoded.slice(-2)).at(-1) !== last;
}
