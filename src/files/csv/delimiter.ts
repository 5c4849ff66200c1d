import { LineError } from '../errors.js';
import { isBlank } from '../lines.js';
import type { CellQuoting } from './cells.js';
import { hasNameAboveNumbers, hintsAtNames, isComment, isLabelledValue } from './row-kinds.js';
import { commonest, type Rows, sampleRows } from './sample.js';

/** The header that R's `write.table` writes by default, such as `"name" "age"`. */
const SPACED_NAMES = /^"[^"]*"(?: "[^"]*")+$/;
const QUOTED_CELL = /(^|[,;\t|]) *"[^"]*(?:""[^"]*)*"?/gm;

const hasPipe = (row: string): boolean => row.includes('|');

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
export function couldNamePipedColumns([first, ...below]: readonly string[]): boolean {
  const values = new Set(below.flatMap((row) => row.split('|')));
  const recurs = first.split('|').some((cell) => /\p{L}/u.test(cell) && values.has(cell));
  return below.length > 0 && [first, ...below].every(hasPipe) && /^\||[\p{L}"]/u.test(first) && !recurs;
}

/** Pipes often separate the values within one cell, so they count only if the header has them too. `rows` are cut at pipes. */
function mayBeDividedByPipes(rows: Rows, belowPreamble: readonly string[]): boolean {
  const piped = rows.filter(({ cells }) => cells.length > 1);
  if (piped.length === 0) return false;
  const [first] = piped;
  if (first === rows[0]) {
    // Only the pipes tell such a preamble from the header of one column.
    const isPreamble = isLabelledValue(first) || (isComment(first) && piped.length === 1);
    return isPreamble || piped.length * 2 > rows.length;
  }
  if (belowPreamble.length > 0 && couldNamePipedColumns(belowPreamble)) return true;
  // Directly below a title, they have to show a header.
  const table = rows.slice(rows.indexOf(first));
  const isEven = table.every(({ cells }) => cells.length === first.cells.length);
  return isEven && table.length > 1 && (hasNameAboveNumbers(table) || hintsAtNames(table));
}

/** The text with nothing in its quoted cells, whose delimiters and line breaks must not count. */
function emptyQuotedCells(text: string, { quote = '"', escape: mark }: CellQuoting): string {
  if (quote === false) return text;
  const unescaped =
    mark && mark !== quote ? text.replaceAll(mark + mark, '_').replaceAll(mark + quote, '_') : text;
  const standard = quote === '"' ? unescaped : unescaped.replaceAll('"', '_').replaceAll(quote, '"');
  return standard.replace(QUOTED_CELL, '$1""');
}

/** The delimiter of the table that starts with `head`, on line `firstLine`. A table of one column gets the `fallback`. */
export function detectDelimiter(
  head: readonly string[],
  firstLine: number,
  fallback: string,
  quoting: CellQuoting,
): string {
  if (quoting.quote !== false && SPACED_NAMES.test(head[0] ?? '')) return ' ';
  // The last line that starts with # may be the header. Those before it are comments.
  const comments = Math.max(0, head.findIndex((line) => !line.startsWith('#')) - 1);
  const lines = emptyQuotedCells(head.slice(comments).join('\n'), quoting).split('\n');
  const rows = lines.filter((line) => !isBlank(line));
  const preamble = Math.max(lines.findIndex(isBlank) + 1, lines[0]?.startsWith('#') ? 1 : 0);
  const belowPreamble = lines.slice(preamble).filter((line) => !isBlank(line));
  const atPipes = sampleRows(head.slice(comments), firstLine + comments, { delimiter: '|', ...quoting });
  const candidates = [',', ';', '\t', ...(mayBeDividedByPipes(atPipes, belowPreamble) ? ['|'] : [])];

  let best = bestDelimiters(rows, candidates);
  // Text often contains commas, and hardly ever tabs.
  if (best.includes('\t')) return '\t';
  if (best.length > 1 && belowPreamble.length > 1) {
    // The commas in a title or a comment may have caused the tie.
    const bestBelow = bestDelimiters(belowPreamble, candidates);
    if (bestBelow.length === 1) best = bestBelow;
  }
  // Pipes come last, and so lose a tie.
  if (!(best.includes(',') && best.includes(';'))) return best[0] ?? fallback;
  throw new LineError(
    firstLine,
    'its columns could be divided by commas or by semicolons; name one with --delimiter',
  );
}
