// The syntax of a row is RFC 4180, with two allowances for files that people have typed or edited:
// - Spaces may stand between a delimiter and the quotes around a cell.
// - A quote that neither opens nor closes a cell, as in `5" disk`, is text.
const QUOTE = 34;
const SPACE = 32;

/** The offset of the first character from `from` on that is not a padding space. */
function skipSpaces(text: string, from: number, delimiter: string): number {
  let at = from;
  while (at < text.length && text.charCodeAt(at) === SPACE && delimiter !== ' ') at++;
  return at;
}

/** The offset of the first quote from `from` on that is not doubled, or -1. */
function findClosingQuote(text: string, from: number): number {
  let at = text.indexOf('"', from);
  while (at !== -1 && at + 1 < text.length && text.charCodeAt(at + 1) === QUOTE)
    at = text.indexOf('"', at + 2);
  return at;
}

function findCellEnd(text: string, from: number, delimiter: string): number {
  const end = text.indexOf(delimiter, from);
  return end === -1 ? text.length : end;
}

/** The cells of one complete row. */
export function splitCells(text: string, delimiter: string): string[] {
  const hasQuotes = text.includes('"');
  const cells: string[] = [];
  for (let start = 0, end = 0; start <= text.length; start = end + delimiter.length) {
    const opening = hasQuotes ? skipSpaces(text, start, delimiter) : text.length;
    const isQuoted = opening < text.length && text.charCodeAt(opening) === QUOTE;
    const closing = isQuoted ? findClosingQuote(text, opening + 1) : -1;
    end = findCellEnd(text, closing === -1 ? start : closing + 1, delimiter);
    if (closing === -1) {
      cells.push(text.slice(start, end));
      continue;
    }
    let cell = text.slice(opening + 1, closing);
    if (cell.includes('"')) cell = cell.replaceAll('""', '"');
    const isWholeCell = skipSpaces(text, closing + 1, delimiter) === end;
    cells.push(isWholeCell ? cell : text.slice(start, opening + 1) + cell + text.slice(closing, end));
  }
  return cells;
}

/** Whether the quote at `at` is the first thing in its cell. */
function opensCell(line: string, at: number, delimiter: string): boolean {
  for (let start = at; start > 0 && !line.endsWith(delimiter, start); start--) {
    if (line.charCodeAt(start - 1) !== SPACE) return false;
  }
  return true;
}

/**
 * Finds out whether a row ends with this line, without splitting it. `continuesCell` says that the line starts inside a
 * quoted cell. A stray quote on such a line gives `'stray'`, because an unclosed quote has probably joined two rows.
 */
export function scanQuotes(
  line: string,
  delimiter: string,
  continuesCell: boolean,
): 'closed' | 'open' | 'stray' {
  let isInside = continuesCell;
  for (let at = 0; ; isInside = !isInside) {
    const quote = isInside ? findClosingQuote(line, at) : line.indexOf('"', at);
    if (quote === -1) return isInside ? 'open' : 'closed';
    at = quote + 1;
    if (isInside) {
      const next = skipSpaces(line, at, delimiter);
      if (next === line.length) return 'closed';
      if (line.startsWith(delimiter, next)) continue;
    } else if (opensCell(line, quote, delimiter)) continue;

    if (continuesCell) return 'stray';
    // The rest of this cell is plain text. The loop's step then leaves us outside of quotes.
    at = findCellEnd(line, at, delimiter);
    isInside = true;
  }
}
