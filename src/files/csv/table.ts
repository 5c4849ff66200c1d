import { plural } from '../../text/numbers.js';
import { isBlank, type Line, LineError, type LineParser } from '../lines.js';
import { detectDelimiter } from './delimiter.js';
import { findHeader, Header, isEmpty } from './header.js';
import { type Row, RowReader } from './rows.js';

/** The delimiter and the header are found from this many lines. */
const HEAD_LINES = 20;
const SEP_LINE = /^(?:sep=(.)|"sep=(.)")[,;\t ]*$/i;

export interface TableOptions {
  delimiter?: string;
  /** The delimiter that the file's name suggests. */
  usual: string;
  header: boolean;
  onHeader(names: readonly string[], line: number, titled: boolean): void;
}

/** Makes items of the lines of a table: objects by its header, or arrays. */
export class TableParser implements LineParser {
  readonly #options: TableOptions;
  #delimiter: string | undefined;
  readonly #head: Line[] = [];
  #rows: RowReader | undefined;
  /** The header or, without one, the first row. All rows are as wide as it. */
  #first: Row | undefined;
  #header: Header | undefined;

  constructor(options: TableOptions) {
    this.#options = options;
    this.#delimiter = options.delimiter;
  }

  *read(line: Line): Iterable<unknown> {
    if (this.#rows) {
      const row = this.#rows.read(line);
      if (row) yield* this.#take(row);
    } else if (this.#head.length > 0 || !isBlank(line.text)) {
      const sep = this.#head.length === 0 && SEP_LINE.exec(line.text);
      if (sep) this.#delimiter ??= sep[1] ?? sep[2];
      else if (this.#head.push(line) === HEAD_LINES) yield* this.#start();
    }
  }

  *end(): Iterable<unknown> {
    if (!this.#rows && this.#head.length > 0) yield* this.#start();
    this.#rows?.end();
  }

  *#start(): Iterable<unknown> {
    const head = this.#head.splice(0);
    const text = head.map((line) => line.text).join('\n');
    const reader = new RowReader(
      this.#delimiter ?? detectDelimiter(text, head[0].number, this.#options.usual),
    );
    this.#rows = reader;
    const rows = head.flatMap((line) => reader.read(line) ?? []);
    const titled = rows.splice(0, this.#options.header ? findHeader(rows) : 0).some((row) => !isEmpty(row));
    for (const row of rows) yield* this.#take(row, titled);
  }

  *#take(row: Row, titled = false): Iterable<unknown> {
    if (isEmpty(row)) return;
    this.#first ??= row;
    const { cells, line } = this.#first;
    if (row.cells.length !== cells.length) {
      const first = this.#header ? `the header on line ${line}` : `line ${line}`;
      throw new LineError(
        row.line,
        `it has ${plural(row.cells.length, 'cell')}, but ${first} has ${cells.length}`,
      );
    }
    if (this.#header) yield this.#header.itemOf(row);
    else if (!this.#options.header) yield row.cells;
    else {
      this.#header = new Header(row);
      this.#options.onHeader(this.#header.names, row.line, titled);
    }
  }
}
