import { isBlank, LineError } from '../lines.js';
import type { Row } from './rows.js';

/** A number, or what follows a comma in a sentence. */
const LIKE_DATA = /^(?: |[-+]?\d[\d.,]*$)/;

export const isEmpty = ({ cells }: Row): boolean => cells.every(isBlank);

/** One cell of text. In the last of several columns it is a name, as in the `,value` of a table with an index. */
function couldBeTitle({ cells }: Row): boolean {
  const filled = cells.filter((cell) => !isBlank(cell)).length;
  return filled === 1 && (cells.length === 1 || isBlank(cells[cells.length - 1]));
}

/** The place of the header among the first rows of a table. Any rows above it are its title. */
export function findHeader(rows: readonly Row[]): number {
  const first = rows.findIndex((row) => !isEmpty(row));
  const at = rows.findIndex((row) => !isEmpty(row) && !couldBeTitle(row));
  if (at <= first) return first;

  // A spreadsheet pads its title to the table's width, and a person leaves a row empty. Numbers does neither.
  const [above, header] = [rows[at - 1], rows[at]];
  if (isEmpty(above) || above.cells.length === header.cells.length) return at;
  if (at === first + 1 && !header.cells.some((cell) => LIKE_DATA.test(cell))) return at;
  throw new LineError(
    header.line,
    `it has ${header.cells.length} cells, but line ${above.line} has ${above.cells.length}; ` +
      'put an empty line below a title, or for a table of one column, name another --delimiter',
  );
}

/** The names of a table's columns, which turn a row into an object. */
export class Header {
  readonly names: readonly string[];
  readonly #line: number;

  constructor({ cells, line }: Row) {
    this.names = cells.map((cell) => cell.trim());
    this.#line = line;
    const seen = new Set<string>();
    for (const name of this.names.filter(Boolean)) {
      if (seen.has(name)) {
        const advice = 'rename one, or add --no-header';
        throw new LineError(line, `the header has two columns named ${JSON.stringify(name)}; ${advice}`);
      }
      seen.add(name);
    }
  }

  itemOf({ cells, line }: Row): Record<string, string> {
    const { names } = this;
    if (names.length > 1 && cells.every((cell, at) => cell.trim() === names[at])) {
      throw new LineError(line, `it repeats the header of line ${this.#line}`);
    }
    const entries: [string, string][] = [];
    for (const [at, cell] of cells.entries()) {
      // pandas and R leave their first column, the index, without a name.
      if (names[at] !== '' || (at === 0 && !isBlank(cell))) entries.push([names[at], cell]);
      else if (!isBlank(cell)) {
        const advice = 'name it, or add --no-header';
        throw new LineError(
          line,
          `column ${at + 1} has no name in the header on line ${this.#line}; ${advice}`,
        );
      }
    }
    return Object.fromEntries(entries);
  }
}
