// Exports often have a preamble above the header: a title, comments, or lines such as `Account:;DE123`. A wrong guess
// would lose a row or misname every field, so where the signs conflict or are missing, we ask for `--skip`.
import { plural } from '../../display/text/numbers.js';
import { LineError } from '../errors.js';
import {
  hasData,
  isLabelledValue,
  isSentenceAbove,
  isTitle,
  startsWithAnnotation,
  startsWithNames,
} from './row-kinds.js';
import { commonest, type SampleRow } from './sample.js';

type Rows = readonly SampleRow[];

export interface HeaderGuess {
  readonly header: SampleRow;
  /** A later row that could be the header too, although nothing suggests it. */
  readonly alternative?: SampleRow | undefined;
}

/** Finds the header among the first rows of a table, or throws a `LineError` that says how to name it. */
export function findHeader(allRows: Rows): HeaderGuess {
  const rows = dropAnnotations(allRows);
  const firstFull = findFirstFullRow(rows);
  const table = rows.slice(firstFull > 0 ? chooseHeader(rows, firstFull) : 0);
  return { header: table[0], alternative: findAlternative(table) };
}

/** Drops the annotations at the top, and any titles among them. */
function dropAnnotations(rows: Rows): Rows {
  let start = 0;
  for (const [at, row] of rows.entries()) {
    // Only a short look ahead is needed, and a table may have hundreds of comments.
    if (startsWithAnnotation(rows.slice(at, at + 20))) start = at + 1;
    else if (!isTitle(row)) break;
  }
  return rows.slice(start);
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

/** Decides between the first full row and the rows above it, and returns the header's index. */
function chooseHeader(rows: Rows, firstFull: number): number {
  const firstWide = rows.findIndex((row) => !isTitle(row));
  return firstWide === firstFull
    ? chooseBelowTitles(rows, firstFull)
    : chooseBelowWideRow(rows, firstWide, firstFull);
}

/** All rows above `rows[at]` have one cell. They are titles, unless the table's first name is its only one. */
function chooseBelowTitles(rows: Rows, at: number): number {
  const [above, row] = [rows[at - 1], rows[at]];
  if (startsWithNames(rows.slice(at))) return at;

  // A spreadsheet pads its title to the table's width. With two columns, that looks just like the header `name,`.
  if (above.cells.length === row.cells.length) {
    const hasTwoColumns = row.cells.length === 2;
    if (hasData(row) && hasTwoColumns && at === 1 && !row.followsGap) return 0;
    if (row.followsGap ? !(hasTwoColumns && hasData(row)) : !(hasTwoColumns || hasData(row))) return at;
    throw ambiguityError(rows[0], row);
  }

  // A person leaves a row empty below a title, and Numbers writes one line directly above the header.
  if (row.followsGap || (at === 1 && !hasData(row) && !row.cells.some((cell) => cell.startsWith(' '))))
    return at;
  throw new LineError(
    row.line,
    `it has ${plural(row.cells.length, 'cell')}, but line ${above.line} has ${above.cells.length}; ` +
      `if it is the header, add --skip ${row.line - 1}; for a table of one column, name another character with --delimiter`,
  );
}

/** `rows[upper]` has several cells, but not the table's usual shape. It is either a preamble or an odd header. */
function chooseBelowWideRow(rows: Rows, upper: number, lower: number): number {
  const row = rows[lower];
  if (!hasData(row) && (row.followsGap || startsWithNames(rows.slice(lower)))) {
    const isBelowAnotherTable = lower - upper > 2 && startsWithNames(rows.slice(upper, lower));
    if (!isBelowAnotherTable) return lower;
  } else if (rows.slice(upper + 1).some(({ cells }) => cells.length === rows[upper].cells.length)) {
    // The header has empty names, or many rows do not fit it. Those rows will fail alone.
    if (!row.followsGap) return upper;
  }
  throw ambiguityError(rows[upper], row);
}

/** A preamble that has the table's own shape shows only by a colon, or an empty row below it. Throws if it seems likely. */
function findAlternative(table: Rows): SampleRow | undefined {
  const [header] = table;
  const gap = table.findIndex((row) => row !== header && row.followsGap);
  if (gap === -1) return isLabelledValue(header) && table[1] && !hasData(table[1]) ? table[1] : undefined;
  // A preamble of several lines has a name and a value on each.
  if (gap > 1 && header.extent > 2) return undefined;
  const other = table[gap];
  const isSectionTitle = isTitle(other) && !isTitle(header);
  const isDoubleSpaced = table[gap + 1]?.followsGap;
  if (isSectionTitle || isDoubleSpaced || startsWithNames(table.slice(0, gap))) return undefined;

  if (gap === 1 && isSentenceAbove(header, other)) throw ambiguityError(header, other);
  if (hasData(other)) return undefined;
  if (hasData(header) || startsWithNames(table.slice(gap))) throw ambiguityError(header, other);
  return gap === 1 ? other : undefined;
}

function ambiguityError(upper: SampleRow, lower: SampleRow): LineError {
  return new LineError(
    upper.line,
    `the header could be this line or line ${lower.line}; ` +
      `add --skip ${upper.line - 1} for this line, or --skip ${lower.line - 1} for line ${lower.line}`,
  );
}
