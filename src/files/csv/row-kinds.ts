// What the first rows of a table look like. `findHeader` weighs these signs.
import { isBlank } from '../lines.js';
import type { SampleRow } from './sample.js';

/** A number, an amount of money, a date or a time. */
const NUMERIC = /^[-+(]?\p{Sc}? ?[.,]?\d[\d.,:/'\sTZ+-]*(?:e[-+]?\d+)?[%)\p{Sc}]?$/iu;
const YEAR = /^(?:19|20)\d\d$/;

const isNumeric = (cell: string): boolean => NUMERIC.test(cell.trim());

/** Whether the row has a number, which a header seldom has. Years do not count, because they often name columns. */
export const hasData = ({ cells }: SampleRow): boolean =>
  cells.some((cell) => isNumeric(cell) && !YEAR.test(cell.trim()));

/** One cell of text. In the last of several columns it is a name instead, as in the `,value` of a table with an index. */
export const isTitle = ({ cells, extent }: SampleRow): boolean =>
  cells.filter((cell) => !isBlank(cell)).length === 1 && (cells.length === 1 || extent < cells.length);

/** Like `Sales report, March 2024`, with a space after each delimiter. */
export const isSpaced = ({ cells, extent }: SampleRow): boolean =>
  extent > 1 && cells.slice(1, extent).every((cell) => cell.startsWith(' '));

/** Whether the delimiters in `row` are only punctuation, unlike those in `next`. */
export const isSentenceAbove = (row: SampleRow, next: SampleRow): boolean => isSpaced(row) && !isSpaced(next);

/** Whether the first row has only names, and one of them stands above numbers. That is the best sign of a header. */
export function startsWithNames([first, ...below]: readonly SampleRow[]): boolean {
  const rows = below.filter(({ cells }) => cells.length >= first.extent);
  const startsColumnOfYears = (cell: string, at: number): boolean =>
    YEAR.test(cell) && YEAR.test(rows[0]?.cells[at]);
  if (hasData(first) || first.cells.some(startsColumnOfYears)) return false;
  return first.cells.some((name, at) => {
    const cells = rows.map((row) => row.cells[at] ?? '').filter((cell) => !isBlank(cell));
    return !isBlank(name) && !isNumeric(name) && cells.length > 0 && cells.every(isNumeric);
  });
}

/** Like `Account:;DE123`, and unlike the header `Name:;Age:`. */
export const isLabelledValue = ({ cells, extent }: SampleRow): boolean =>
  extent > 1 && cells[0].trimEnd().endsWith(':') && !cells[1].trimEnd().endsWith(':');

const hasOnlyWords = ({ cells }: SampleRow): boolean => !cells.some(isNumeric);

/** The first name of a header may end in a colon too, so this needs a second sign. */
function isLabelAbove(row: SampleRow, below: readonly SampleRow[]): boolean {
  const table = below.filter((other) => !isLabelledValue(other) && !isTitle(other));
  if (table.length === 0) return false;
  if (table[0].extent > row.extent) return true;
  if (row.extent > 2) return false;
  return (
    startsWithNames(table) ||
    (hasOnlyWords(table[0]) && (/\d/.test(row.cells[1]) || isLabelledValue(below[0])))
  );
}

/** A header may start with # too, as in `#id,name`, and so may data, as in `#ff0000,red`. */
function isCommentAbove(row: SampleRow, below: readonly SampleRow[]): boolean {
  const [next] = below;
  if (row.cells.length !== next.cells.length && row.extent !== next.extent) return true;
  if (next.cells[0].startsWith('#')) {
    return row.cells[0].startsWith('##') || [row, next].every(({ cells }) => /^#(?!\w)/.test(cells[0]));
  }
  // In a table of one column, `# name` is the header, as NumPy writes it.
  const comment = next.cells.length === 1 ? /^# +\S+ +\S/ : /^# /;
  const isProse = row.extent === 1 ? comment.test(row.cells[0]) : isSentenceAbove(row, next);
  return startsWithNames(below) || (isProse && hasOnlyWords(next));
}

/** Whether the first row is a comment, a labelled value or a sentence, and so not the header. */
export function startsWithAnnotation([row, ...below]: readonly SampleRow[]): boolean {
  if (below.length === 0) return false;
  if (row.cells[0].startsWith('#')) return isCommentAbove(row, below);
  if (isLabelledValue(row)) return isLabelAbove(row, below);
  return isSentenceAbove(row, below[0]) && startsWithNames(below);
}
