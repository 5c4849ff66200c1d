import { LineError } from '../errors.js';
import { isBlank } from '../lines.js';
import { commonest } from './sample.js';

const NAMES: Record<string, string> = { ',': 'commas', ';': 'semicolons', '\t': 'tabs', '|': 'pipes' };
const QUOTED_CELL = /(^|[,;\t|]) *"[^"]*(?:""[^"]*)*"?/gm;

/** How many rows agree on the number of columns. A stray delimiter in one row below the first does not count. */
function countAgreeingRows(rows: readonly string[], delimiter: string): number {
  const count = (texts: readonly string[]): number => {
    const widths = texts.map((row) => row.split(delimiter).length).filter((width) => width > 1);
    return widths.length === 0 ? 0 : commonest(widths).count;
  };
  // Only the header or only the rows may end in a delimiter.
  const trimmed = rows.map((row) => (row.endsWith(delimiter) ? row.slice(0, -1) : row));
  const most = Math.max(count(rows), count(trimmed));
  return most > 1 || rows[0]?.includes(delimiter) ? most : 0;
}

/** The candidates on which the most rows agree. */
function bestDelimiters(rows: readonly string[], candidates: readonly string[]): string[] {
  const scores = candidates.map((delimiter) => countAgreeingRows(rows, delimiter));
  const best = Math.max(1, ...scores);
  return candidates.filter((_, at) => scores[at] === best);
}

/** Whether the first row could name columns that are divided by pipes. Numbers cannot, nor can values that recur below. */
function couldNameColumns([first, ...below]: readonly string[]): boolean {
  const values = new Set(below.flatMap((row) => row.split('|')));
  return /\p{L}/u.test(first) && !first.split('|').some((cell) => /\p{L}/u.test(cell) && values.has(cell));
}

/** The delimiter of the table that starts with `head`, on line `firstLine`. A table of one column gets the `fallback`. */
export function detectDelimiter(head: readonly string[], firstLine: number, fallback: string): string {
  // The last line that starts with # may be the header. Those before it are comments.
  const comments = Math.max(0, head.findIndex((line) => !line.startsWith('#')) - 1);
  const lines = head.slice(comments).join('\n').replace(QUOTED_CELL, '$1""').split('\n');
  const rows = lines.filter((line) => !isBlank(line));
  const preamble = Math.max(lines.findIndex(isBlank) + 1, lines[0]?.startsWith('#') ? 1 : 0);
  const belowPreamble = lines.slice(preamble).filter((line) => !isBlank(line));
  // Pipes often separate the values within one cell, so they count only if the header has them too.
  const hasPipe = (row: string): boolean => row.includes('|');
  const startsBelowPreamble = !lines.slice(0, preamble).some(hasPipe) && belowPreamble.every(hasPipe);
  const allowsPipes = hasPipe(rows[0] ?? '') || (startsBelowPreamble && belowPreamble.length > 1);
  const candidates = Object.keys(NAMES).filter((delimiter) => delimiter !== '|' || allowsPipes);

  let best = bestDelimiters(rows, candidates);
  // Text often contains commas, and hardly ever tabs.
  if (best.includes('\t')) return '\t';
  if (best.length > 1 && belowPreamble.length > 1) {
    // The commas in a title or a comment may have caused the tie.
    const bestBelow = bestDelimiters(belowPreamble, candidates);
    if (bestBelow.length === 1) best = bestBelow;
  }
  if (best.length === 1) return best[0];
  if (best.length > 1) {
    const choices = best.map((delimiter) => NAMES[delimiter]).join(' or by ');
    throw new LineError(firstLine, `its columns could be divided by ${choices}; name one with --delimiter`);
  }
  if (
    rows.length > 2 &&
    countAgreeingRows(rows, '|') === rows.length - 1 &&
    couldNameColumns(rows.slice(1))
  ) {
    const reason = 'it could be the header of one column, or a title above columns that are divided by pipes';
    throw new LineError(firstLine, `${reason}; name a comma or a pipe with --delimiter`);
  }
  return fallback;
}
