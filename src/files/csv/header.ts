// Exports often have a preamble above the header: a title, comments, or lines such as `Account:;DE123`. A wrong guess
// would lose a row or misname every field, so where the signs conflict or are missing, we ask for `--skip`.
import { plural } from '../../display/text/numbers.js';
import { LineError } from '../errors.js';
import {
  hasNameAboveNumbers,
  hasNumber,
  hasOneCase,
  hasSplitValue,
  hasYearAboveBlank,
  hintsAtNames,
  isComment,
  isCommentOfWords,
  isLabelledValue,
  isNameAboveValues,
  isProse,
  isSpaced,
  isTitle,
  resemblesNextRow,
  startsWithData,
  startsWithNames,
} from './row-kinds.js';
import { isSurelyRowNamed } from './row-names.js';
import { commonest, type Rows, type SampleRow } from './sample.js';

export interface HeaderGuess {
  readonly header: SampleRow;
  /** Another row that could be the header too, although nothing suggests it. */
  readonly alternative?: SampleRow | undefined;
  /** Whether the header has no cell for the first column. */
  readonly hasRowNames?: boolean;
}

/** Finds the header among the first rows of a table, or throws a `LineError` that says how to name it. */
export function findHeader(allRows: Rows, delimiter: string, isDelimiterGuessed: boolean): HeaderGuess {
  const rows = dropAnnotations(allRows);
  if (isSurelyRowNamed(rows, delimiter)) return { header: rows[0], hasRowNames: true };
  const firstFull = findFirstFullRow(rows);
  if (firstFull <= 0) return headerAtTop(rows);
  const firstWide = rows.findIndex((row) => !isTitle(row));
  // Values often hold a semicolon, and a writer of CSV does not quote them for it, as it does for a comma.
  const mayDelimiterBeText = isDelimiterGuessed && delimiter === ';';
  if (firstWide === firstFull) return headerBelowTitles(rows, firstFull, mayDelimiterBeText);
  return headerAtTop(rows.slice(chooseBelowWideRow(rows, firstWide, firstFull)));
}

/** Drops the annotations at the top, and any titles among them. */
function dropAnnotations(rows: Rows): Rows {
  let start = 0;
  for (const [at, row] of rows.slice(0, -1).entries()) {
    // Only a short look ahead is needed, and a table may have hundreds of comments.
    const below = rows.slice(at + 1, at + 20);
    const continues = start > 0 && continuesAnnotation(rows[start - 1], row, below);
    if (continues || isAnnotation(row, below)) start = at + 1;
    else if (!isTitle(row)) break;
  }
  return rows.slice(start);
}

/** Whether the row is one more of the kind `above` it, which takes fewer signs than the first of its kind. */
function continuesAnnotation(above: SampleRow, row: SampleRow, below: Rows): boolean {
  if (isComment(above) && isComment(row)) return isCommentOfWords(row) && !startsWithData(below);
  const isLabel = isLabelledValue(above) && isLabelledValue(row) && row.extent === 2 && !row.followsGap;
  return isLabel && !startsWithNames([row, ...below]) && !hintsAtNames([row, ...below]);
}

/**
 * Whether the row is a comment, a labelled value or a sentence. A header may look like each of them, as `#id,name`,
 * `Name:,City` and `name, city` do. So the row must also differ in width from the table, or stand above a likelier header.
 */
function isAnnotation(row: SampleRow, below: Rows): boolean {
  const [next] = below;
  if (isComment(row)) {
    if (row.cells.length !== next.cells.length && row.extent !== next.extent) return true;
    if (!isComment(next)) return isAboveHeader(row, below);
    // Data may start with # too, as in `#ff0000,red`.
    return row.cells[0].startsWith('##') || [row, next].every(({ cells }) => /^#(?!\w)/.test(cells[0]));
  }
  if (isLabelledValue(row)) {
    const table = below.filter((other) => !isLabelledValue(other) && !isTitle(other));
    if (table.length === 0) return false;
    if (table[0].cells.length !== row.cells.length && table[0].extent > row.extent) return true;
    if (row.extent > 2) return false;
    if (!isLabelledValue(next)) return isAboveHeader(row, table);
    return !startsWithData(table) || (isProse(row) && !startsWithData(below));
  }
  return isSpaced(row) && !isSpaced(next) && startsWithNames(below) && isAboveHeader(row, below);
}

/** Whether the first row of `below` makes a better header than `row`. */
function isAboveHeader(row: SampleRow, below: Rows): boolean {
  if (startsWithData(below) || hasYearAboveBlank(row, below[0])) return false;
  if (isProse(row) || hintsAtNames(below) || isLabelledValue(below[0])) return true;
  const isSetApart =
    (isLabelledValue(row) && below[0].followsGap) || below[0].cells.length !== row.cells.length;
  return startsWithNames(below) && (isSetApart || hasOneCase(below[0]) || !resemblesNextRow(below));
}

/** The index of the first row that fills the table's usual columns. It is -1 for a table of one column. */
function findFirstFullRow(rows: Rows): number {
  const candidates = rows.filter((row) => !isTitle(row));
  if (candidates.length === 0) return -1;
  // Wide rows weigh more, because a preamble may have more lines than the table has rows.
  const usual = (values: number[]): number => commonest(values, (value, count) => value * (count - 1)).value;
  const extent = usual(candidates.map((row) => row.extent));
  const width = usual(candidates.map((row) => row.cells.length));
  return rows.indexOf(candidates.find((row) => row.extent >= extent && row.extent <= width) ?? candidates[0]);
}

/** All rows above `rows[at]` have one cell. They are titles, unless the table's first name is its only one. */
function headerBelowTitles(rows: Rows, at: number, mayDelimiterBeText: boolean): HeaderGuess {
  const table = rows.slice(at);
  const [above, row] = [rows[at - 1], rows[at]];
  if (row.followsGap || startsWithNames(table)) return headerAtTop(table);
  const mayBeName = at === 1 && isNameAboveValues(rows);

  // A spreadsheet pads its title to the table's width. With two columns, that looks just like the header `name,`.
  if (above.cells.length === row.cells.length) {
    if (at > 1 || row.cells.length > 2 || hasNameAboveNumbers(table)) return headerAtTop(table);
    if (mayBeName) throw ambiguityError(above, row);
    return headerAtTop(hasNumber(row) ? rows : table);
  }

  // Numbers writes one line directly above the header. That looks just like one column whose values hold a delimiter.
  const mayBeOneColumn = hasSplitValue(row) || (mayBeName && (mayDelimiterBeText || startsWithData(table)));
  if (at === 1 && !mayBeOneColumn) return headerAtTop(table);
  throw new LineError(
    row.line,
    `it has ${plural(row.cells.length, 'cell')}, but line ${above.line} has ${above.cells.length}; ` +
      `if it is the header, add --skip ${row.line - 1}; for a table of one column, name another character with --delimiter`,
  );
}

/** `rows[upper]` has several cells, but not the table's usual shape. It is either a preamble or an odd header. */
function chooseBelowWideRow(rows: Rows, upper: number, lower: number): number {
  const row = rows[lower];
  if (!hasNumber(row) && (row.followsGap || startsWithNames(rows.slice(lower)))) {
    const isBelowAnotherTable = lower - upper > 2 && startsWithNames(rows.slice(upper, lower));
    if (!isBelowAnotherTable) return lower;
  } else if (rows.slice(upper + 1).some(({ cells }) => cells.length === rows[upper].cells.length)) {
    // The header has empty names, or many rows do not fit it. Those rows will fail alone.
    if (!row.followsGap) return upper;
  }
  throw ambiguityError(rows[upper], row);
}

/** The second row, if the first could be an annotation above it, although the signs are too weak to skip that. */
function secondChoice([first, ...below]: Rows): SampleRow | undefined {
  if (below.length === 0 || startsWithData(below)) return undefined;
  const isSentence = isSpaced(first) && !isSpaced(below[0]);
  const isAboveNames = (isComment(first) || first.cells.length === 1) && startsWithNames(below);
  const hasComment = first.cells.length === 1 && [first, below[0]].some(isCommentOfWords);
  const mayBeAnnotation = isSentence || isAboveNames || hasComment || isLabelledValue(first);
  return mayBeAnnotation ? below[0] : undefined;
}

/** Takes the first row for the header. A preamble of the table's own shape shows only by a colon or an empty row below it. */
function headerAtTop(table: Rows): HeaderGuess {
  const [header] = table;
  const guess = { header, alternative: secondChoice(table) };
  const gap = table.findIndex((row) => row !== header && row.followsGap);
  if (gap === -1) return guess;
  const [top, rest] = [table.slice(0, gap), table.slice(gap)];
  // A preamble of several lines has a name and a value on each.
  const isWideTable = gap > 1 && header.extent > 2;
  const isSectionTitle = isTitle(rest[0]) && !isTitle(header);
  const isDoubleSpaced = rest[1]?.followsGap;
  if (isWideTable || isSectionTitle || isDoubleSpaced || startsWithNames(top)) return guess;

  const isSentence = gap === 1 && isSpaced(header) && !isSpaced(rest[0]);
  if (startsWithData(rest)) return isSentence ? { header, alternative: rest[0] } : guess;
  const mayBePreamble = (isSentence || startsWithNames(rest)) && isAboveHeader(header, rest);
  if (mayBePreamble || hasNumber(header)) throw ambiguityError(header, rest[0]);
  return gap === 1 ? { header, alternative: rest[0] } : guess;
}

function ambiguityError(upper: SampleRow, lower: SampleRow): LineError {
  return new LineError(
    upper.line,
    `the header could be this line or line ${lower.line}; ` +
      `add --skip ${upper.line - 1} for this line, or --skip ${lower.line - 1} for line ${lower.line}`,
  );
}
