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
  if (hasData(first)) return false;
  const rows = below.filter(({ cells }) => cells.length >= first.extent);
  return first.cells.some((name, at) => {
    const cells = rows.map((row) => row.cells[at] ?? '').filter((cell) => !isBlank(cell));
    return !isBlank(name) && !isNumeric(name) && cells.length > 0 && cells.every(isNumeric);
  });
}

const startsWithHash = ({ cells }: SampleRow): boolean => cells[0].startsWith('#');

/** Like `Account:;DE123`, and unlike the header `Name:;Age:`. */
const isLabelledValue = ({ cells, extent }: SampleRow): boolean =>
  extent > 1 && cells[0].trimEnd().endsWith(':') && !cells[1].trimEnd().endsWith(':');

/** Whether the first row is a comment, a labelled value or a sentence, and so certainly not the header. */
export function startsWithAnnotation([row, ...below]: readonly SampleRow[]): boolean {
  const [next] = below;
  if (!next) return false;
  if (isLabelledValue(row)) return !hasData(next) || isLabelledValue(next) || next.extent > row.extent;
  if (!startsWithHash(row)) return isSentenceAbove(row, next) && startsWithNames(below);

  // A header may start with # too, as in `#id,name`, and so may data, as in `#ff0000,red`.
  if (row.cells.length !== next.cells.length && row.extent !== next.extent) return true;
  if (startsWithHash(next)) return /^#(?!\w)/.test(row.cells[0]) && !/^#\d/.test(next.cells[0]);
  const isProse = row.extent === 1 ? row.cells[0].startsWith('# ') : isSentenceAbove(row, next);
  return startsWithNames(below) || (isProse && !hasData(next));
}
