import type { Cutter } from '../cutter.js';
import { mebibytes } from '../errors.js';
import { isBlank, LINE_LIMIT } from '../lines.js';
import { TextBlock } from '../text-block.js';
import { scanQuotes, splitCells } from './cells.js';

const QUOTE = 34;

export const ROW_TOO_LONG = `its row is longer than the limit of ${mebibytes(LINE_LIMIT)}; is a quote left open?`;

/** Groups lines into the rows of a table, and leaves out empty rows. A quoted cell may span several lines. */
export class RowCutter implements Cutter {
  readonly #isEmpty: (row: string) => boolean;
  /** The bytes that an empty row may have, beside white space. */
  readonly #fillers: readonly number[];
  /** Lines are scanned with one character for each byte, which costs less than decoding them. So is this. */
  readonly #delimiter: string;
  /** The lines of the row whose quoted cell has not ended yet. */
  #openRow: TextBlock[] = [];
  #openBytes = 0;
  /** The lines that have yet to be cut. */
  readonly #waiting: TextBlock[] = [];

  constructor(delimiter: string) {
    const bytes = Buffer.from(delimiter);
    this.#isEmpty = (row) => splitCells(row, delimiter).every(isBlank);
    this.#fillers = [QUOTE, bytes[0]];
    this.#delimiter = bytes.toString('latin1');
  }

  /** Whether the lines so far end inside a quoted cell. */
  get isInsideRow(): boolean {
    return this.#openRow.length > 0;
  }

  *cut(lines: TextBlock): Iterable<TextBlock> {
    this.#waiting.push(lines);
    yield* this.#cutWaiting();
  }

  *end(): Iterable<TextBlock> {
    while (this.isInsideRow) {
      yield this.#giveUp('a quote opens in this row and is never closed');
      yield* this.#cutWaiting();
    }
  }

  *#cutWaiting(): Iterable<TextBlock> {
    for (let lines = this.#waiting.shift(); lines; lines = this.#waiting.shift()) {
      const isPlain = !this.isInsideRow && !lines.bytes.includes(QUOTE);
      for (const rows of isPlain ? [lines] : this.#cutQuoted(lines))
        yield rows.without(this.#isEmpty, this.#fillers);
    }
  }

  *#cutQuoted(lines: TextBlock): Iterable<TextBlock> {
    const { bytes, origin } = lines;
    const spans: number[] = [];
    /** The first line of the row under way. */
    let first = 0;
    let strayLine: number | undefined;
    let nextQuote = bytes.indexOf(QUOTE, lines.startOf(0));
    for (let at = 0; at < lines.length && strayLine === undefined; at++) {
      const end = lines.endOf(at);
      const continuesCell = at > first || this.isInsideRow;
      let state: ReturnType<typeof scanQuotes> = continuesCell ? 'open' : 'closed';
      if (nextQuote !== -1 && nextQuote < end) {
        state = scanQuotes(bytes.toString('latin1', lines.startOf(at), end), this.#delimiter, continuesCell);
        nextQuote = bytes.indexOf(QUOTE, end);
      }
      if (state === 'stray') strayLine = lines.lineOf(at);
      if (state !== 'closed') continue;
      if (!this.isInsideRow) spans.push(lines.startOf(first), end, lines.lineOf(first) - origin.line);
      else if (this.#openBytes + end > LINE_LIMIT) break;
      else yield this.#closeRow(lines, end);
      first = at + 1;
    }
    if (spans.length > 0) yield new TextBlock(bytes, spans, origin);
    if (first < lines.length || this.isInsideRow) this.#hold(lines.slice(first));

    if (strayLine !== undefined) {
      const advice = 'inside a quoted cell, write a quote as ""';
      yield this.#giveUp(`a quote opens in this row and runs into another on line ${strayLine}; ${advice}`);
    } else if (this.#openBytes > LINE_LIMIT) yield this.#giveUp(ROW_TOO_LONG);
  }

  #hold(lines: TextBlock): void {
    this.#openBytes += lines.bytes.length - (this.isInsideRow ? 0 : lines.startOf(0));
    this.#openRow.push(lines);
  }

  #takeOpenRow(): TextBlock[] {
    this.#openBytes = 0;
    return this.#openRow.splice(0);
  }

  /** Joins the open row, which ends at byte `end` of `last`. It keeps its line breaks as the file has them. */
  #closeRow(last: TextBlock, end: number): TextBlock {
    const parts = this.#takeOpenRow();
    const [first, ...middle] = parts;
    const start = first.startOf(0);
    const bytes = Buffer.concat([
      first.bytes.subarray(start),
      ...middle.map((lines) => lines.bytes),
      last.bytes.subarray(0, end),
    ]);
    const problem = [...parts, last].find(({ origin }) => origin.problem)?.origin.problem;
    return new TextBlock(bytes, [0, bytes.length, 0], { ...first.placeOf(0), problem });
  }

  /** Blames only the first line of the open row. The lines that its quote has swallowed are cut again. */
  #giveUp(problem: string): TextBlock {
    const [first, ...rest] = this.#takeOpenRow();
    this.#waiting.unshift(first.slice(1), ...rest);
    const bytes = first.bytes.subarray(first.startOf(0), first.endOf(0));
    return new TextBlock(bytes, [0, bytes.length, 0], { ...first.placeOf(0), problem });
  }
}
