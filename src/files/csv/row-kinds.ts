// What the first rows of a table look like. `findHeader` weighs these signs.
import { isBlank } from '../lines.js';
import type { Rows, SampleRow } from './sample.js';

/** A number, an amount of money, a date or a time. */
const NUMERIC = /^[-+(]?\p{Sc}? ?[.,]?\d[\d.,:/'\sTZ+-]*(?:e[-+]?\d+)?[%)\p{Sc}]?$/iu;
const PLAIN_NUMBER = /^[-+]?\d[\d.,]*$/;
const DATE = /^\s*\d{4}-\d\d/;
const YEAR = /^(?:19|20)\d\d$/;
/** What stands in a column of numbers where there is no number. */
const NO_NUMBER =
  /^(?:#?n[/.]?a\.?|nan|null|nil|none|\\N|-?inf|unknown|missing|absent|dn[fs]|tb[acd]|[-–—?.*]+|[<>~] ?\d.*)$/i;
const PROSE_WORD = /\s(?:a|the|this|exported|generated)(?:[\s,]|$)/;
const COMMON_TITLE = /^(?:export|report|results|summary|data|sheet|table)(?![a-z])/;
const COMMON_NAME = /(?:^|[ _])(?:id|name|title|type|date|city|country|e-?mail|description|status|value)$/i;

const isNumeric = (cell: string): boolean => NUMERIC.test(cell.trim()) && !cell.endsWith(':');
const isNoNumber = (cell: string): boolean => NO_NUMBER.test(cell.trim()) && cell !== 'Na';
const wordsIn = (text: string): string[] => text.match(/[\p{L}\p{N}][^\s]*/gu) ?? [];
const isLowerCase = (cell: string): boolean => /^\s*\p{Ll}/u.test(cell);
const isCapitalized = (cell: string): boolean => /^\s*\p{Lu}/u.test(cell);

/** Years do not count, because they often name columns. */
const isNumber = (cell: string): boolean => isNumeric(cell) && !YEAR.test(cell.trim());

/** Whether the row has a number, which a header seldom has. */
export const hasNumber = ({ cells }: SampleRow): boolean => cells.some(isNumber);

/** One cell of text. In the last of several columns it is a name instead, as in the `,value` of a table with an index. */
export const isTitle = ({ cells, extent }: SampleRow): boolean =>
  cells.filter((cell) => !isBlank(cell)).length === 1 && (cells.length === 1 || extent < cells.length);

/** Like `Sales report, March 2024`, with a space after each delimiter. */
export const isSpaced = ({ cells, extent }: SampleRow): boolean =>
  extent > 1 && cells.slice(1, extent).every((cell) => cell.startsWith(' '));

/** Like `Account:;DE123`, and unlike the header `Name:;Age:`. */
export const isLabelledValue = ({ cells, extent }: SampleRow): boolean =>
  extent > 1 && cells[0].trimEnd().endsWith(':') && !cells[1].trimEnd().endsWith(':');

export const isComment = ({ cells }: SampleRow): boolean => cells[0].startsWith('#');

/** Like `# city list`. One word after a # is a name instead, as NumPy writes it. */
export const isCommentOfWords = ({ cells, text }: SampleRow): boolean =>
  cells.length === 1 && /^# +\S+ +\S/.test(text);

/** Whether the row reads like `made by hand`, `DE123` or `# source: census`, and not like the name `Address 1`. */
export function isProse(row: SampleRow): boolean {
  if (isCommentOfWords(row) && /: +\S/.test(row.text)) return true;
  const text = row.cells.join(' ');
  return (
    hasNumber(row) || /\d{3}/.test(text) || PROSE_WORD.test(text) || wordsIn(text).length > 2 * row.extent
  );
}

/** Whether a cell could be the second half of a value such as `1,5` or `Bo, Jr`. */
export const hasSplitValue = ({ cells }: SampleRow): boolean =>
  cells.some((cell) => cell.startsWith(' ') || (PLAIN_NUMBER.test(cell) && !YEAR.test(cell)));

/** Whether a year in `row` names a column in which the `next` row has no value. */
export const hasYearAboveBlank = (row: SampleRow, next: SampleRow): boolean =>
  row.cells.length === next.cells.length &&
  row.cells.some((cell, at) => YEAR.test(cell.replace(/^#|:$/g, '').trim()) && isBlank(next.cells[at]));

/** Whether the first row is data: it has a number, a mark for a missing one, or a value that recurs in its column. */
export function startsWithData([first, ...below]: Rows): boolean {
  const isRepeatedHeader = ({ cells }: SampleRow): boolean =>
    cells.every((cell, at) => cell === first.cells[at]);
  const rows = below.filter((row) => !isRepeatedHeader(row));
  const isValue = (cell: string, at: number): boolean =>
    (isNumber(cell) && !(DATE.test(cell) && PLAIN_NUMBER.test(rows[0]?.cells[at]))) ||
    isNoNumber(cell) ||
    (YEAR.test(cell) && YEAR.test(rows[0]?.cells[at])) ||
    (!isBlank(cell) && rows.some(({ cells }) => cells[at] === cell));
  return first.cells.some(isValue);
}

/** Whether a cell of the first row passes `isName`, and all the cells below it pass `isValue`. */
function standsOut(
  [first, ...below]: Rows,
  isName: (cell: string) => boolean,
  isValue: typeof isName,
): boolean {
  const rows = below.filter(({ cells }) => cells.length >= first.extent);
  return first.cells.some((name, at) => {
    const values = rows
      .map(({ cells }) => cells[at] ?? '')
      .filter((cell) => !isBlank(cell) && !isNoNumber(cell));
    return isName(name) && values.length > 0 && values.every(isValue);
  });
}

/** Whether the first row has a word above numbers, or a date above plain numbers. */
export const hasNameAboveNumbers = (rows: Rows): boolean =>
  standsOut(rows, (cell) => !isBlank(cell) && !isNumeric(cell) && !isNoNumber(cell), isNumeric) ||
  standsOut(
    rows,
    (cell) => DATE.test(cell),
    (cell) => PLAIN_NUMBER.test(cell),
  );

/** Whether the first row has only names, and one of them stands above numbers. That is the best sign of a header. */
export const startsWithNames = (rows: Rows): boolean => !startsWithData(rows) && hasNameAboveNumbers(rows);

/** Whether the first row has a weaker sign of a header: a name such as `id`, colons, or lower case above capitals. */
export function hintsAtNames(rows: Rows): boolean {
  const { cells } = rows[0];
  if (startsWithData(rows)) return false;
  if (cells.some((cell) => COMMON_NAME.test(cell.trim())) || cells.every((cell) => cell.endsWith(':')))
    return true;
  // The case of a code such as `x9` says nothing.
  if (cells.length === 1 && /\d/.test(cells[0])) return false;
  const values = rows
    .slice(1)
    .flatMap((row) => row.cells)
    .filter((cell) => !isBlank(cell));
  return cells.every(isLowerCase) && values.length > 2 && values.every(isCapitalized);
}

/** Whether the cells agree in case, as the names in a header do, and `Ada,late` does not. `SKU` fits any case. */
export const hasOneCase = ({ cells }: SampleRow): boolean =>
  !(cells.some(isLowerCase) && cells.some((cell) => /^\s*\p{Lu}\p{Ll}/u.test(cell)));

/** Whether a word of the first row has the case of the word below it, as in `Ada,late` above `Bo,7`. */
export const resemblesNextRow = ([first, next]: Rows): boolean =>
  first.cells.some((cell, at) =>
    [isLowerCase, isCapitalized].some((hasCase) => hasCase(cell) && hasCase(next.cells[at] ?? '')),
  );

/** Whether the first row is a name such as `authors`, and the others are all words of one kind, with no sign of a header. */
export function isNameAboveValues([first, ...below]: Rows): boolean {
  if (COMMON_TITLE.test(first.cells[0]) && !startsWithData(below)) return false;
  const words = below.flatMap(({ cells }) => cells);
  const areAlike = words.every(isLowerCase) || words.every(isCapitalized);
  const looksLikeName = /^\p{Ll}\S*$/u.test(first.cells[0]) || startsWithData(below);
  return areAlike && looksLikeName && !hintsAtNames(below) && !isLabelledValue(below[0]);
}
