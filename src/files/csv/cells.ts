// The syntax of a row is RFC 4180, with two allowances for files that people have typed or edited:
// - Spaces may stand between a delimiter and the quotes around a cell.
// - A quote that neither opens nor closes a cell, as in `5" disk`, is text.
const SPACE = 32;

/** How cells are quoted. A default is left out, because it would change the journal keys of a table's parts. */
export interface CellQuoting {
  /** `"` unless it is given. With `false`, no cell is quoted. */
  readonly quote?: string | false | undefined;
  /** What comes before a quote inside a cell, if that is not another quote. */
  readonly escape?: string | undefined;
}

/** The characters that divide a row into cells. */
export interface Dialect extends CellQuoting {
  readonly delimiter: string;
}

/** `text.startsWith(part, at)`, but much faster for a part of one character. */
const hasAt = (text: string, at: number, part: string): boolean =>
  at >= 0 &&
  at < text.length &&
  text.charCodeAt(at) === part.charCodeAt(0) &&
  (part.length === 1 || text.startsWith(part, at));

/** Finds the cells in the rows of one dialect. */
export class CellScanner {
  readonly #delimiter: string;
  /** Empty if no cell is quoted. */
  readonly #quote: string;
  readonly #escape: string | undefined;
  /** The number of cells in the last row. Filling an array of the right length is faster than growing one. */
  #width = 1;

  constructor({ delimiter, quote = '"', escape: escapeMark }: Dialect) {
    this.#delimiter = delimiter;
    this.#quote = quote || '';
    this.#escape = escapeMark === quote ? undefined : escapeMark;
  }

  /** The cells of one complete row. */
  split(text: string): string[] {
    const cells = new Array<string>(this.#width);
    const hasQuotes = this.#quote !== '' && text.includes(this.#quote);
    this.#width = hasQuotes ? this.#fillQuoted(cells, text) : fillPlain(cells, text, this.#delimiter);
    if (this.#width < cells.length) cells.length = this.#width;
    return cells;
  }

  /**
   * Finds out whether a row ends with this line, without splitting it. `continuesCell` says that the line starts inside a
   * quoted cell. A stray quote on such a line gives `'stray'`, because an unclosed quote has probably joined two rows.
   */
  scan(line: string, continuesCell: boolean): 'closed' | 'open' | 'stray' {
    let isInside = continuesCell;
    for (let at = 0; ; isInside = !isInside) {
      const quote = isInside ? this.#findClosingQuote(line, at) : line.indexOf(this.#quote, at);
      if (quote === -1) return isInside ? 'open' : 'closed';
      at = quote + this.#quote.length;
      if (isInside) {
        const next = this.#skipSpaces(line, at);
        if (next === line.length) return 'closed';
        if (hasAt(line, next, this.#delimiter)) continue;
      } else if (this.#opensCell(line, quote)) continue;

      if (continuesCell && !(this.#escape && line.endsWith(this.#escape, quote))) return 'stray';
      // The rest of this cell is plain text. The loop's step then leaves us outside of quotes.
      at = this.#findCellEnd(line, at);
      isInside = true;
    }
  }

  /** Like `fillPlain`, for a row that has quotes. */
  #fillQuoted(cells: string[], text: string): number {
    const delimiter = this.#delimiter;
    const quote = this.#quote;
    const mark = this.#escape;

    let count = 0;
    for (let start = 0, end = 0; start <= text.length; start = end + delimiter.length) {
      const opening = this.#skipSpaces(text, start);
      const inside = opening + quote.length;
      const closing = hasAt(text, opening, quote) ? this.#findClosingQuote(text, inside) : -1;
      if (closing === -1) {
        end = this.#findCellEnd(text, start);
        const cell = text.slice(start, end);
        cells[count++] = mark ? cell.split(mark + quote).join(quote) : cell;
        continue;
      }
      const after = closing + quote.length;
      end = hasAt(text, after, delimiter) ? after : this.#findCellEnd(text, after);
      const cell = this.#unescape(text.slice(inside, closing));
      const isWholeCell = end === after || this.#skipSpaces(text, after) === end;
      cells[count++] = isWholeCell ? cell : text.slice(start, inside) + cell + text.slice(closing, end);
    }
    return count;
  }

  /** The offset of the first character from `from` on that is not a padding space. */
  #skipSpaces(text: string, from: number): number {
    let at = from;
    while (at < text.length && text.charCodeAt(at) === SPACE && this.#delimiter !== ' ') at++;
    return at;
  }

  #findCellEnd(text: string, from: number): number {
    const end = text.indexOf(this.#delimiter, from);
    return end === -1 ? text.length : end;
  }

  /** The offset of the first quote from `from` on that is not escaped, or -1. */
  #findClosingQuote(text: string, from: number): number {
    const quote = this.#quote;
    let at = text.indexOf(quote, from);
    if (this.#escape) {
      while (at !== -1 && isEscaped(text, at, this.#escape)) at = text.indexOf(quote, at + 1);
    } else {
      while (at !== -1 && hasAt(text, at + quote.length, quote))
        at = text.indexOf(quote, at + 2 * quote.length);
    }
    return at;
  }

  /** An escape also escapes itself. Before any other character it is text, as in `C:\temp`. */
  #unescape(cell: string): string {
    const mark = this.#escape ?? this.#quote;
    if (!cell.includes(mark)) return cell;
    if (!this.#escape) return cell.replaceAll(mark + mark, () => mark);
    return cell
      .split(mark + mark)
      .map((part) => part.split(mark + this.#quote).join(this.#quote))
      .join(mark);
  }

  /** Whether the quote at `at` is the first thing in its cell. */
  #opensCell(line: string, at: number): boolean {
    const delimiter = this.#delimiter;
    for (let start = at; start > 0 && !hasAt(line, start - delimiter.length, delimiter); start--) {
      if (line.charCodeAt(start - 1) !== SPACE) return false;
    }
    return true;
  }
}

/** Puts the cells of a row without quotes into `cells`, and returns their number. This is faster than `text.split`. */
function fillPlain(cells: string[], text: string, delimiter: string): number {
  let count = 0;
  let start = 0;
  for (let end = text.indexOf(delimiter); end !== -1; end = text.indexOf(delimiter, start)) {
    cells[count++] = text.slice(start, end);
    start = end + delimiter.length;
  }
  cells[count++] = text.slice(start);
  return count;
}

/** Whether an odd number of escapes precede `at`. */
function isEscaped(text: string, at: number, mark: string): boolean {
  let count = 0;
  while (text.endsWith(mark, at - count * mark.length)) count++;
  return count % 2 === 1;
}
