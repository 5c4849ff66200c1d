// R's `write.table` starts each row with its name, and has no cell for that column in the header.
import { hasNameAboveNumbers, hasNumber, isLabelledValue, isSpaced, startsWithData } from './row-kinds.js';
import type { SampleRow } from './sample.js';

const isDigits = (cell: string | undefined): boolean => /^-?\d+$/.test(cell ?? '');

/** Whether every row has one cell more than the header, and starts with a name that no other row has. */
export function isRowNamed([header, ...rows]: readonly SampleRow[]): boolean {
  const width = header.cells.length + 1;
  return (
    rows.every(({ cells }) => cells.length === width && cells[0] !== '') &&
    rows.some(({ extent }) => extent === width) &&
    new Set(rows.map(({ cells }) => cells[0])).size === rows.length
  );
}

/** Like `isRowNamed`, where the first row could also be a title, or a cell of each row could hold a delimiter. */
export function isSurelyRowNamed(table: readonly SampleRow[], delimiter: string): boolean {
  const [header, ...rows] = table;
  if (!isRowNamed(table) || rows[0].followsGap || hasNameAboveNumbers(rows)) return false;
  if (isSpaced(header) || isLabelledValue(header)) return false;
  const isQuoted = table.every(({ text }) => text.startsWith('"'));
  const isOneWord = !header.text.includes(' ');
  if (header.cells.length === 1) return hasNumber(rows[0]) && (isQuoted || (isOneWord && delimiter === '\t'));
  if (isQuoted) return true;

  const isNumbered = rows.every(({ cells }, at) => cells[0] === `${at + 1}`);
  const splitsNumber = (at: number): boolean =>
    rows.every(({ cells }) => isDigits(cells[at]) && isDigits(cells[at + 1]));
  const mayHaveDecimalComma = delimiter === ',' && header.cells.some((_, at) => splitsNumber(at));
  return isNumbered || (rows.length > 1 && startsWithData(rows) && !mayHaveDecimalComma);
}
