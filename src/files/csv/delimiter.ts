import { LineError } from '../errors.js';
import { isBlank } from '../lines.js';

const NAMES: Record<string, string> = { ',': 'commas', ';': 'semicolons', '\t': 'tabs', '|': 'pipes' };
const QUOTED_CELL = /(^|[,;\t|]) *"[^"]*(?:""[^"]*)*"?/gm;

/** How many rows agree on the number of columns. A stray delimiter in one row below the first does not count. */
function countAgreeingRows(rows: readonly string[], delimiter: string): number {
  const count = (texts: readonly string[]): number => {
    const widths = texts.map((row) => row.split(delimiter).length).filter((width) => width > 1);
    return Math.max(0, ...widths.map((width) => widths.filter((other) => other === width).length));
  };
  // Only the header or only the rows may end in a delimiter.
  const trimmed = rows.map((row) => (row.endsWith(delimiter) ? row.slice(0, -1) : row));
  const most = Math.max(count(rows), count(trimmed));
  return most > 1 || rows[0]?.includes(delimiter) ? most : 0;
}

/** The delimiters on which the most rows agree. `starts` are the rows that could be the header. */
function bestDelimiters(rows: readonly string[], starts: readonly string[]): string[] {
  // Pipes often separate the values within one cell, so they count only if the header has them too.
  const candidates = Object.keys(NAMES).filter(
    (name) => name !== '|' || starts.some((row) => row.includes('|')),
  );
  const scores = candidates.map((delimiter) => countAgreeingRows(rows, delimiter));
  const best = Math.max(1, ...scores);
  return candidates.filter((_, at) => scores[at] === best);
}

/** The delimiter of the table that starts with `head`, on line `firstLine`. A table of one column gets the `fallback`. */
export function detectDelimiter(head: readonly string[], firstLine: number, fallback: string): string {
  // The last line that starts with # may be the header. Those before it are comments.
  const comments = Math.max(0, head.findIndex((line) => !line.startsWith('#')) - 1);
  const lines = head.slice(comments).join('\n').replace(QUOTED_CELL, '$1""').split('\n');
  const rows = lines.filter((line) => !isBlank(line));
  const preamble = Math.max(lines.findIndex(isBlank) + 1, lines[0]?.startsWith('#') ? 1 : 0);
  const belowPreamble = lines.slice(preamble).filter((line) => !isBlank(line));
  const starts = [...rows.slice(0, 1), ...belowPreamble.slice(0, 1)];

  let best = bestDelimiters(rows, starts);
  // Text often contains commas, and hardly ever tabs.
  if (best.includes('\t')) return '\t';
  if (best.length > 1 && belowPreamble.length > 1) {
    // The commas in a title or a comment may have caused the tie.
    const bestBelow = bestDelimiters(belowPreamble, starts);
    if (bestBelow.length === 1) best = bestBelow;
  }
  if (best.length === 1) return best[0];
  if (best.length > 1) {
    const choices = best.map((delimiter) => NAMES[delimiter]).join(' or by ');
    throw new LineError(firstLine, `its columns could be divided by ${choices}; name one with --delimiter`);
  }
  if (rows.length > 2 && countAgreeingRows(rows, '|') === rows.length - 1) {
    const reason = 'it could be the header of one column, or a title above columns that are divided by pipes';
    throw new LineError(firstLine, `${reason}; name a comma or a pipe with --delimiter`);
  }
  return fallback;
}
