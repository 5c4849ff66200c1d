// Finds the header among the first rows of a table. Exports often have a preamble above it: a title, comments, or
// lines such as `Account:;DE123`. A wrong guess would lose a row or misname every field, so without evidence we refuse.
import { plural } from '../../text/numbers.js';
import { LineError } from '../errors.js';
import { isBlank } from '../lines.js';
import { commonest, type SampleRow } from './sample.js';

type Rows = readonly SampleRow[];

/** A number, an amount of money, a date or a time. */
const NUMERIC = /^[-+(]?\p{Sc}? ?[.,]?\d[\d.,:/'\sTZ+-]*(?:e[-+]?\d+)?[%)\p{Sc}]?$/iu;
/** Years are common as the names of columns. */
const YEAR = /^(?:19|20)\d\d$/;

const isNumeric = (cell: string): boolean => NUMERIC.test(cell.trim());
const hasData = ({ cells }: SampleRow): boolean =>
  cells.some((cell) => isNumeric(cell) && !YEAR.test(cell.trim()));

/** One cell of text. In the last of several columns it is a name instead, as in the `,value` of a table with an index. */
const isTitle = ({ cells, extent }: SampleRow): boolean =>
  cells.filter((cell) => !isBlank(cell)).length === 1 && (cells.length === 1 || extent < cells.length);

const isComment = ({ cells }: SampleRow): boolean => cells[0].startsWith('#');

/** Like `Account:;DE123`, and unlike the header `Name:;Age:`. */
const isLabelledValue = ({ cells, extent }: SampleRow): boolean =>
  extent > 1 && cells[0].trimEnd().endsWith(':') && !cells[1].trimEnd().endsWith(':');

/** Like `Sales report, March 2024`, where the delimiter is only punctuation. */
const isSentence = ({ cells, extent }: SampleRow): boolean =>
  extent > 1 && cells.slice(1, extent).every((cell) => cell.startsWith(' '));

/** Whether the first row has only names, and one of them stands above numbers. That is the best sign of a header. */
function startsWithNames([first, ...below]: Rows): boolean {
  if (!first || hasData(first)) return false;
  const rows = below.filter(({ cells }) => cells.length >= first.extent);
  return first.cells.some((name, at) => {
    const cells = rows.map((row) => row.cells[at] ?? '').filter((cell) => !isBlank(cell));
    return !isBlank(name) && !isNumeric(name) && cells.length > 0 && cells.every(isNumeric);
  });
}

/** Whether the first row's own text shows that it belongs to a preamble. */
function isAnnotation([row, ...below]: Rows): boolean {
  const [next] = below;
  if (!next) return false;
  if (isLabelledValue(row)) return !hasData(next) || isLabelledValue(next) || next.extent > row.extent;
  const isProse = isSentence(row) && !isSentence(next);
  if (!isComment(row)) return isProse && startsWithNames(below);
  // A header may start with # too, as in `#id,name`.
  if (row.cells.length !== next.cells.length) return row.extent !== next.extent && !hasData(next);
  return isProse || isComment(next) ? !below.every(isComment) : startsWithNames(below);
}

/** The first row that has the shape of the table, and is not an annotation. */
function findFirstFullRow(rows: Rows): number {
  const candidates = rows.filter((row, at) => !isTitle(row) && !isAnnotation(rows.slice(at)));
  if (candidates.length === 0) return -1;
  // Wide rows weigh more, because a preamble may have more lines than the table has rows.
  const usual = (values: number[]): number => commonest(values, (value, count) => value * (count - 1));
  const extent = usual(candidates.map((row) => row.extent));
  const width = usual(candidates.map((row) => row.cells.length));
  const isFull = (row: SampleRow): boolean => row.extent >= extent && row.extent <= width;
  return rows.indexOf(candidates.find(isFull) ?? candidates[0]);
}

/** Decides between `rows[at]`, the first full row, and the rows above it. */
function chooseHeader(rows: Rows, at: number): number {
  const [above, row] = [rows[at - 1], rows[at]];
  const preamble = rows.slice(0, at);
  const isAligned = above.cells.length === row.cells.length;
  const start = rows.findIndex((other, index) => !isTitle(other) && !isAnnotation(rows.slice(index)));
  const hasOnlyNotes = start === at;

  if (hasOnlyNotes && (isComment(above) || isAnnotation(rows.slice(at - 1)))) return at;
  if (hasData(row)) {
    if (row.followsGap && hasOnlyNotes && !(isAligned && row.cells.length === 2)) return at;
    // The rows that do not fit this header will fail alone.
    const fitsStart = (other: SampleRow): boolean => other.cells.length === rows[start].cells.length;
    if (!hasOnlyNotes && rows.slice(start + 1).some(fitsStart)) return start;
    // A header of `name,` has a second column without a name.
    if (at === 1 && isAligned && row.cells.length === 2 && !row.followsGap) return 0;
  } else if (row.followsGap || startsWithNames(rows.slice(at))) {
    const hasTableAbove = at - start > 2 && startsWithNames(preamble.slice(start));
    if (!hasTableAbove) return at;
  } else if (!hasOnlyNotes) {
    if (isAligned || rows.slice(at).some((other) => other.cells.length === rows[start].cells.length))
      return start;
  } else if (isAligned ? row.cells.length > 2 : at === 1 && !row.cells.some((cell) => /^ |^\d/.test(cell))) {
    return at;
  }
  if (isAligned || !hasOnlyNotes) throw ambiguityError(rows[hasOnlyNotes ? 0 : start], row);
  throw new LineError(
    row.line,
    `it has ${plural(row.cells.length, 'cell')}, but line ${above.line} has ${above.cells.length}; ` +
      `if it is the header, add --skip ${row.line - 1}; for a table of one column, name another character with --delimiter`,
  );
}

function ambiguityError(upper: SampleRow, lower: SampleRow): LineError {
  return new LineError(
    upper.line,
    `the header could be this line or line ${lower.line}; ` +
      `add --skip ${upper.line - 1} for this line, or --skip ${lower.line - 1} for line ${lower.line}`,
  );
}

export interface HeaderGuess {
  /** The header's index among the rows. */
  readonly index: number;
  /** A later row that could be the header too, although nothing suggests it. */
  readonly alternative?: SampleRow;
}

/** Finds the header among `rows`, or throws a `LineError` that says how to name it. */
export function findHeader(rows: Rows): HeaderGuess {
  const firstFull = findFirstFullRow(rows);
  const index = firstFull === -1 ? findHeaderOfOneColumn(rows) : firstFull && chooseHeader(rows, firstFull);

  // A preamble that is as wide as the table shows only by the empty row below it.
  const table = rows.slice(index);
  const gap = table.findIndex((row) => row.followsGap && row !== table[0]);
  if (gap === -1 || table[gap].extent < 2 || table.slice(gap + 1, gap + 2).some((row) => row.followsGap)) {
    return { index };
  }
  const [header, other] = [table[0], table[gap]];
  if (table.slice(1, gap).some(hasData) && !hasData(header)) return { index };
  const isProse = gap === 1 && isSentence(header) && !isSentence(other);
  if (isProse || (!hasData(other) && (hasData(header) || startsWithNames(table.slice(gap))))) {
    throw ambiguityError(header, other);
  }
  return gap === 1 && !hasData(other) ? { index, alternative: other } : { index };
}

/** In a table of one column every row looks like a title, so only comments can be told from the header. */
function findHeaderOfOneColumn(rows: Rows): number {
  return Math.max(
    0,
    rows.findIndex(({ cells }) => !/^#(?!\w)/.test(cells[0])),
  );
}
