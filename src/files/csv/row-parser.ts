import { plural } from '../../display/text/numbers.js';
import { RecordError } from '../errors.js';
import { isBlank } from '../lines.js';
import { CellScanner, type Dialect } from './cells.js';

export interface TableColumn {
  /** The name of the item's field. */
  readonly name: string;
  /** Whether an item has the field only if its cell is not blank. */
  readonly isOptional: boolean;
}

/** Plain data that says how to turn the rows of a table into items. */
export interface TableSyntax extends Dialect {
  readonly format: 'csv';
  /** The line of the header. Without a header, the line of a row that has the right number of cells. */
  readonly line: number;
  /** The number of cells on that line. */
  readonly width: number;
  /** The number of cells in most rows. It differs from `width` if only the rows or only the header end in a delimiter. */
  readonly rowWidth: number;
  /** Without a header, items are arrays. */
  readonly header?: {
    /** The names as the file has them, to recognize the header if it comes again. */
    readonly cells: readonly string[];
    /** Leaves out empty columns at the end. */
    readonly columns: readonly TableColumn[];
  };
}

/** Returns a function that turns the text of a row into its item. A row that does not fit the table fails alone. */
export function rowParser(syntax: TableSyntax): (text: string) => unknown {
  const { line, width, rowWidth, header } = syntax;
  const scanner = new CellScanner(syntax);
  const reference = header ? `the header on line ${line}` : `line ${line}`;

  function cellsOf(text: string): string[] {
    const cells = scanner.split(text);
    if (cells.length === width || cells.length === rowWidth) return cells;
    throw new RecordError(`it has ${plural(cells.length, 'cell')}, but ${reference} has ${width}`, true);
  }
  if (!header) return cellsOf;

  const { columns } = header;
  const names = columns.map(({ name }) => name);
  const repeatsHeader = (cells: readonly string[]): boolean =>
    header.cells.length > 1 && cells.every((cell, at) => cell.trim() === (header.cells[at] ?? ''));
  // A copy of this object has its final shape at once, and in it `__proto__` is a field like any other.
  const template = Object.fromEntries(names.map((name) => [name, '']));
  const optional = columns.flatMap(({ isOptional }, at) => (isOptional ? [at] : []));

  return (text) => {
    const cells = cellsOf(text);
    if (repeatsHeader(cells)) throw new RecordError(`it repeats the header of line ${line}`, true);
    for (let at = names.length; at < cells.length; at++) {
      if (isBlank(cells[at])) continue;
      throw new RecordError(
        `column ${at + 1} has no name in ${reference}; name it, or add --no-header`,
        true,
      );
    }
    const item = { ...template };
    for (let at = 0; at < names.length; at++) item[names[at]] = cells[at];
    for (const at of optional) if (isBlank(cells[at])) delete item[names[at]];
    return item;
  };
}
