import { isBlank } from '../lines.js';
import type { Dialect } from './cells.js';

import type { TableColumn, TableSyntax } from './row-parser.js';
import { commonest, type SampleRow } from './sample.js';

/** The syntax of a table without a header. Its rows must be as wide as most of the first rows. */
export function syntaxWithoutHeader(rows: readonly SampleRow[], dialect: Dialect): TableSyntax {
  const width = commonest(rows.map(({ cells }) => cells.length)).value;
  const { line } = rows.find(({ cells }) => cells.length === width) as SampleRow;
  return { format: 'csv', ...dialect, line, width, rowWidth: width };
}

/** The syntax of a table that starts with this header and these rows. */
export function syntaxWithHeader(
  [header, ...rows]: readonly SampleRow[],
  dialect: Dialect,
  hasRowNames = false,
): TableSyntax {
  const cells = [...(hasRowNames ? [''] : []), ...header.cells.map((cell) => cell.trim())];
  const width = cells.length;
  const rowWidth = hasRowNames ? width : findRowWidth(header, rows);
  const fitting = rows.filter((row) => row.cells.length === rowWidth);
  const extent = fitting.reduce((widest, row) => Math.max(widest, row.extent), header.extent);

  const freeName = nameMaker(cells);
  const seen = new Set<string>();
  const columns = cells.slice(0, extent).map((given, at): TableColumn => {
    // pandas and R leave their first column, the index, without a name.
    if (given === '' && at === 0) return { name: '', isOptional: true };
    const isUsable = given !== '' && !seen.has(given);
    seen.add(given);
    if (isUsable) return { name: given, isOptional: false };

    const name = given === '' ? freeName('column', at + 1) : freeName(given, 2);
    const isOptional = given === '' && fitting.every((row) => isBlank(row.cells[at]));
    return { name, isOptional };
  });
  return { format: 'csv', ...dialect, line: header.line, width, rowWidth, header: { cells, columns } };
}

/**
 * Rows may differ from the header by empty cells at the end, but only if most rows do. One row with an extra cell more
 * likely has an unquoted delimiter in its text, which has shifted its other cells.
 */
function findRowWidth(header: SampleRow, rows: readonly SampleRow[]): number {
  const width = header.cells.length;
  const compatible = rows.filter((row) => row.cells.length >= header.extent && row.extent <= width);
  const widths = compatible.map(({ cells }) => cells.length);
  if (widths.length === 0) return width;
  const usual = commonest(widths);
  return usual.count * 2 > widths.length ? usual.value : width;
}

/** Returns a function that makes names such as `amount_2`, which differ from each other and from the `given` ones. */
function nameMaker(given: readonly string[]): (base: string, firstNumber: number) => string {
  const taken = new Set(given);
  // Resuming the search keeps a header of thousands of equal names quick.
  const lastNumbers = new Map<string, number>();
  return (base, firstNumber) => {
    let number = Math.max(firstNumber, lastNumbers.get(base) ?? 0);
    while (taken.has(`${base}_${number}`)) number++;
    lastNumbers.set(base, number);
    taken.add(`${base}_${number}`);
    return `${base}_${number}`;
  };
}
