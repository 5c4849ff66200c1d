import type { Cutter } from '../cutter.js';
import { mebibytes } from '../errors.js';
import { isBlank, LINE_BREAK, LINE_LIMIT } from '../lines.js';
import { TextBlock } from '../text-block.js';
import { CellScanner, type Dialect } from './cells.js';

const QUOTE_ADVICE = 'if quotes are ordinary text, add --quote none';

export const ROW_TOO_LONG = `its row is longer than the limit of ${mebibytes(LINE_LIMIT)}; is a quote left open?`;

/** Whether a row that spans lines would also be whole rows if its quotes were text. A delimiter before a space is prose. */
export function swallowsRows(row: string, dialect: Dialect): boolean {
  const { delimiter } = dialect;
  const widthOf = (line: string): number =>
    line.split(delimiter).filter((cell, at) => at === 0 || !cell.startsWith(' ')).length;
  const widths = row
    .split(LINE_BREAK)
    .filter((line) => !isBlank(line))
    .map(widthOf);
  if (widths.length < 2 || widths[0] < 2) return false;
  const fitting = widths.filter((width) => width === widths[0]).length;
  return fitting * 2 > widths.length && new CellScanner(dialect).split(row).length === widths[0];
}

/** The text with one character for each of its bytes. */
const asBytes = (text: string): string => Buffer.from(text).toString('latin1');

/** Groups lines into the rows of a table, and leaves out empty rows. A quoted cell may span several lines. */
export class RowCutter implements Cutter {
  readonly #isEmpty: (row: string) => boolean;
  /** The bytes that an empty row may have, beside white space. */
  readonly #fillers: readonly number[];
  readonly #dialect: Dialect;
  /** Lines are scanned with one character for each byte, which costs less than decoding them. */
  readonly #scanner: CellScanner;
  /** The last byte of the quote, by which the lines that need no scan are told. */
  readonly #quoteByte: number | undefined;
  #onSwallow: ((line: number) => void) | undefined;
  /** The lines of the row whose quoted cell has not ended yet. */
  #openRow: TextBlock[] = [];
  #openBytes = 0;
  /** The lines that have yet to be cut. */
  readonly #waiting: TextBlock[] = [];

  /** `onSwallow` hears of the first row for which `swallowsRows` is true. */
  constructor(dialect: Dialect, onSwallow?: (line: number) => void) {
    const { delimiter, quote = '"' } = dialect;
    const quoteBytes = Buffer.from(quote || '');
    const cells = new CellScanner(dialect);
    this.#isEmpty = (row) => cells.split(row).every(isBlank);
    this.#fillers = [...quoteBytes, Buffer.from(delimiter)[0]];
    this.#dialect = dialect;
    this.#scanner = new CellScanner({
      delimiter: asBytes(delimiter),
      quote: quote && asBytes(quote),
      escape: dialect.escape && asBytes(dialect.escape),
    });
    this.#quoteByte = quoteBytes.at(-1);
    this.#onSwallow = onSwallow;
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
      yield this.#giveUp(`a quote opens in this row and is never closed; ${QUOTE_ADVICE}`);
      yield* this.#cutWaiting();
    }
  }

  *#cutWaiting(): Iterable<TextBlock> {
    for (let lines = this.#waiting.shift(); lines; lines = this.#waiting.shift()) {
      const quote = this.#quoteByte;
      const isPlain = quote === undefined || (!this.isInsideRow && !lines.bytes.includes(quote));
      for (const rows of isPlain ? [lines] : this.#cutQuoted(lines, quote))
        yield rows.without(this.#isEmpty, this.#fillers);
    }
  }

  *#cutQuoted(lines: TextBlock, quote: number): Iterable<TextBlock> {
    const { bytes, origin } = lines;
    const spans: number[] = [];
    /** The first line of the row under way. */
    let first = 0;
    let strayLine: number | undefined;
    let nextQuote = bytes.indexOf(quote, lines.startOf(0));
    for (let at = 0; at < lines.length && strayLine === undefined; at++) {
      const end = lines.endOf(at);
      const continuesCell = at > first || this.isInsideRow;
      let state: ReturnType<CellScanner['scan']> = continuesCell ? 'open' : 'closed';
      if (nextQuote !== -1 && nextQuote < end) {
        state = this.#scanner.scan(bytes.toString('latin1', lines.startOf(at), end), continuesCell);
        nextQuote = bytes.indexOf(quote, end);
      }
      if (state === 'stray') strayLine = lines.lineOf(at);
      if (state !== 'closed') continue;
      if (at > first && !this.isInsideRow)
        this.#checkSwallow(bytes.subarray(lines.startOf(first), end), lines.lineOf(first));
      if (!this.isInsideRow) spans.push(lines.startOf(first), end, lines.lineOf(first) - origin.line);
      else if (this.#openBytes + end > LINE_LIMIT) break;
      else yield this.#closeRow(lines, end);
      first = at + 1;
    }
    if (spans.length > 0) yield new TextBlock(bytes, spans, origin);
    if (first < lines.length || this.isInsideRow) this.#hold(lines.slice(first));

    if (strayLine !== undefined) {
      const advice = `inside a quoted cell, write a quote as "" or name its escape with --escape; ${QUOTE_ADVICE}`;
      yield this.#giveUp(`a quote opens in this row and runs into another on line ${strayLine}; ${advice}`);
    } else if (this.#openBytes > LINE_LIMIT) yield this.#giveUp(ROW_TOO_LONG);
  }

  #checkSwallow(row: Buffer, line: number): void {
    if (!this.#onSwallow || !swallowsRows(row.toString(), this.#dialect)) return;
    this.#onSwallow(line);
    this.#onSwallow = undefined;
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
    this.#checkSwallow(bytes, first.lineOf(0));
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
