import type { Parser } from 'csv-parse';
import { lazy } from '../../base/lazy.js';
import { LINE_LIMIT, type Line, LineError, mebibytes } from '../lines.js';

const streaming = lazy<typeof import('csv-parse')>('csv-parse');
const whole = lazy<typeof import('csv-parse/sync')>('csv-parse/sync');

/** csv-parse looks a character ahead, of up to four bytes. Empty lines make it give up a row without waiting for the next. */
const LINE_END = '\n'.repeat(5);

export interface Row {
  readonly cells: readonly string[];
  /** The line on which it starts. */
  readonly line: number;
}

/** Makes rows of lines. A quoted cell may span several. */
export class RowReader {
  readonly #delimiter: string;
  #parser: Parser | undefined;
  #width: number | undefined;
  /** The row so far, while one of its quotes is open. */
  #open: { text: string; bytes: number; line: number } | undefined;

  constructor(delimiter: string) {
    this.#delimiter = delimiter;
  }

  /** The row that this line completes, if any. */
  read({ text, number, breakBefore }: Line): Row | undefined {
    const open = this.#open;
    if (!open && !text.includes('"')) return { cells: text.split(this.#delimiter), line: number };
    const cells = this.#parse(text);
    if (!open) {
      if (!cells) this.#open = { text, bytes: Buffer.byteLength(text), line: number };
      return cells && { cells, line: number };
    }

    open.text += breakBefore + text;
    open.bytes += breakBefore.length + Buffer.byteLength(text);
    if (open.bytes > LINE_LIMIT) {
      const limit = mebibytes(LINE_LIMIT);
      throw new LineError(open.line, `its row is longer than the limit of ${limit}; is a quote left open?`);
    }
    if (!cells) return undefined;
    this.#open = undefined;
    return { cells: this.#parseStrictly(open.text, open.line, number), line: open.line };
  }

  end(): void {
    if (this.#open) throw new LineError(this.#open.line, 'a quote opens in this row and is never closed');
  }

  /** A stray quote, as in `5" disk`, is text, as it is to a spreadsheet. */
  #parse(text: string): string[] | undefined {
    this.#parser ??= streaming().parse({
      delimiter: this.#delimiter,
      record_delimiter: '\n',
      relax_quotes: true,
      relax_column_count: true,
      skip_empty_lines: true,
    });
    this.#parser.write(text + LINE_END);
    const cells: string[] | null = this.#parser.read();
    if (!cells) return undefined;
    // The parser builds an error, at some cost, for each row that is not as wide as its first, which may be a title.
    this.#width ??= cells.length;
    if (cells.length !== this.#width) this.#parser = this.#width = undefined;
    return cells;
  }

  /** Across lines, a stray quote may have joined two rows into one. */
  #parseStrictly(text: string, first: number, last: number): string[] {
    try {
      return whole().parse(text, { delimiter: this.#delimiter })[0];
    } catch {
      const advice = 'inside a quoted cell, write a quote as ""';
      throw new LineError(
        first,
        `a quote opens in this row and runs into another on line ${last}; ${advice}`,
      );
    }
  }
}
