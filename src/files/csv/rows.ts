import { type Cutter, nonEmptyLines, type RecordTexts } from '../cutter.js';
import { LineError, mebibytes } from '../errors.js';
import { isBlank, LINE_LIMIT, type LineBlock } from '../lines.js';
import { scanQuotes, splitCells, strictRowTest } from './cells.js';

/** A row whose quoted cell continues on the next line. */
interface OpenRow {
  readonly line: number;
  text: string;
  bytes: number;
}

/** Groups lines into the rows of a table, and leaves out empty rows. A quoted cell may span several lines. */
export class RowCutter implements Cutter {
  readonly #delimiter: string;
  readonly #isEmpty: (row: string) => boolean;
  readonly #isStrictRow: (line: string) => boolean;
  #open: OpenRow | undefined;

  constructor(delimiter: string) {
    this.#delimiter = delimiter;
    this.#isEmpty = emptyRowTest(delimiter);
    this.#isStrictRow = strictRowTest(delimiter);
  }

  /** Whether the lines so far end inside a quoted cell. */
  get isInsideRow(): boolean {
    return this.#open !== undefined;
  }

  *cut(block: LineBlock): Iterable<RecordTexts> {
    if (!this.#open && !block.mayHaveQuotes()) {
      yield nonEmptyLines(block, this.#isEmpty);
      return;
    }
    const texts: string[] = [];
    const numbers: number[] = [];
    const rows = { texts, lineOf: (offset: number) => numbers[offset] };
    try {
      this.#collectRows(block, texts, numbers);
    } catch (error) {
      yield rows;
      throw error;
    }
    yield rows;
  }

  end(): Iterable<RecordTexts> {
    if (this.#open) throw new LineError(this.#open.line, 'a quote opens in this row and is never closed');
    return [];
  }

  #collectRows(block: LineBlock, texts: string[], numbers: number[]): void {
    for (let at = 0; at < block.lines.length; at++) {
      const line = block.firstLine + at;
      const text = block.lines[at];
      const open = this.#open;
      const state =
        !open && this.#isStrictRow(text) ? 'closed' : scanQuotes(text, this.#delimiter, open !== undefined);
      if (open) extendRow(open, block.breakBefore(line) + text);
      if (open && state === 'stray') {
        const advice = 'inside a quoted cell, write a quote as ""';
        throw new LineError(
          open.line,
          `a quote opens in this row and runs into another on line ${line}; ${advice}`,
        );
      }
      if (state === 'open') {
        this.#open ??= { line, text, bytes: Buffer.byteLength(text) };
        continue;
      }
      this.#open = undefined;
      const row = open?.text ?? text;
      if (this.#isEmpty(row)) continue;
      texts.push(row);
      numbers.push(open?.line ?? line);
    }
  }
}

function extendRow(row: OpenRow, text: string): void {
  row.text += text;
  row.bytes += Buffer.byteLength(text);
  if (row.bytes <= LINE_LIMIT) return;
  const limit = mebibytes(LINE_LIMIT);
  throw new LineError(row.line, `its row is longer than the limit of ${limit}; is a quote left open?`);
}

/** Returns a test for whether all cells of a row are blank. */
function emptyRowTest(delimiter: string): (row: string) => boolean {
  const delimiterCode = delimiter.charCodeAt(0);
  return (row) => {
    // The first few characters nearly always show that the row has content, so it need not be split.
    for (let at = 0; at < row.length; at++) {
      const code = row.charCodeAt(at);
      if (code <= 32 || code === 34 || code === delimiterCode) continue;
      if (code < 127 || /[\p{L}\p{N}]/u.test(row[at])) return false;
      break;
    }
    return splitCells(row, delimiter).every(isBlank);
  };
}
