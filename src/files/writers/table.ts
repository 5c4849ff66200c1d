import { sanitize } from '../../display/text/escapes.js';
import { CellCodec } from '../output/cells.js';
import type { Outputs } from '../output/outputs.js';
import type { RowFields, RowShape, TableOutputSyntax } from '../output/row.js';
import { ResultColumns, type Section } from './columns.js';
import type { OutputFormat } from './format.js';
import { type RowBlock, RowStore } from './row-store.js';

/** Excel needs a byte-order mark to read a file as UTF-8, and a terminal must get no control characters. */
export type Destination = 'file' | 'pipe' | 'terminal';

/** Rows can all differ in shape, so the cache of shapes is emptied once their text is this long. */
const SHAPE_CACHE_LENGTH = 2 ** 18;
/** Rows that are much narrower than the header grow a lot, so they are written in pieces of about this length. */
const PIECE_LENGTH = 2 ** 16;
/** A whole group of rows is padded in one piece only if each gains at most this many cells. */
const MAX_PADDING = 256;

/** Where the cells of an item or a result go. */
interface SectionLayout {
  readonly fields: RowFields;
  readonly cellCount: number;
  /** The ids of its columns. */
  readonly columns: readonly number[];
  /** Whether the table has no room for its fields, so that they go into one cell as JSON. */
  readonly overflows: boolean;
}

/** Where the cells of all rows with one shape go. */
interface RowLayout {
  readonly item: SectionLayout;
  readonly value: SectionLayout;
  readonly columns: readonly number[];
}

/** The offset after the shapes that equal the one at `from`. */
function endOfRun(shapes: readonly string[], from: number): number {
  let to = from + 1;
  while (to < shapes.length && shapes[to] === shapes[from]) to++;
  return to;
}

/**
 * Puts the rows of a `RowFormatter` under one header.
 * The last result may add a column, so nothing is written before the end.
 */
export class TableFormat implements OutputFormat {
  readonly #delimiter: string;
  readonly #destination: Destination;
  readonly #input: { readonly columns?: readonly string[] | undefined };
  readonly #codec: CellCodec;
  readonly #columns = new ResultColumns();
  readonly #rows = new RowStore();
  readonly #layouts = new Map<string, RowLayout>();
  #cachedLength = 0;

  /** `input.columns` is read at the end, when the input's header is known. */
  constructor(
    syntax: TableOutputSyntax,
    destination: Destination,
    input: { readonly columns?: readonly string[] | undefined },
  ) {
    this.#delimiter = syntax.delimiter;
    this.#destination = destination;
    this.#input = input;
    this.#codec = new CellCodec(syntax);
  }

  add({ bytes, ends, shapes }: Outputs): string {
    for (let from = 0, to = 0; from < ends.length; from = to) {
      const [fields, types] = shapes[from].split('\n');
      const layout = this.#layouts.get(fields) ?? this.#addLayout(fields);
      const overflows = layout.item.overflows || layout.value.overflows;
      to = overflows ? from + 1 : endOfRun(shapes, from);
      const rows = bytes.subarray(from === 0 ? 0 : ends[from - 1], ends[to - 1]);
      this.#rows.add(layout.columns, overflows ? this.#collapseRow(layout, rows.toString(), types) : rows);
    }
    return '';
  }

  *end(): Generator<string | Uint8Array> {
    if (this.#destination === 'file') yield '\ufeff';
    for (const piece of this.#pieces()) yield this.#destination === 'terminal' ? sanitize(`${piece}`) : piece;
  }

  #addLayout(shape: string): RowLayout {
    const fields: RowShape = JSON.parse(shape);
    const item = this.#addSection('item', fields[0]);
    const value = this.#addSection('value', fields[1]);
    const columns = [
      ...item.columns,
      this.#columns.idOf('ok'),
      ...value.columns,
      this.#columns.idOf('error'),
    ];
    const layout = { item, value, columns };
    if (this.#cachedLength > SHAPE_CACHE_LENGTH) {
      this.#layouts.clear();
      this.#cachedLength = 0;
    }
    this.#layouts.set(shape, layout);
    this.#cachedLength += shape.length;
    return layout;
  }

  #addSection(section: Section, fields: RowFields): SectionLayout {
    const names =
      typeof fields === 'number' ? Array.from({ length: fields }, (_, at) => `item.${at + 1}`) : fields;
    const overflows = names !== null && !this.#columns.haveRoom(section, names);
    const columns =
      names === null || overflows
        ? [this.#columns.idOf(section)]
        : names.map((name) => this.#columns.idOf(section, name));
    return { fields, cellCount: names?.length ?? 1, columns, overflows };
  }

  #collapseRow({ item, value }: RowLayout, row: string, types: string): Buffer {
    const [itemTypes, valueTypes] = types.split(' ');
    const cells = this.#codec.split(row, item.cellCount + value.cellCount + 2);
    this.#collapse(value, cells, item.cellCount + 1, valueTypes);
    this.#collapse(item, cells, 0, itemTypes);
    return Buffer.from(`${cells.join(this.#delimiter)}\n`);
  }

  /** Replaces the cells of a section that overflows with one cell of JSON. */
  #collapse(section: SectionLayout, cells: string[], start: number, types: string): void {
    if (!section.overflows) return;
    const { fields, cellCount } = section;
    const values = cells
      .slice(start, start + cellCount)
      .map((cell, at) => this.#codec.toJson(cell, types[at]));
    const json = Array.isArray(fields)
      ? `{${fields.map((name, at) => `${JSON.stringify(name)}:${values[at]}`)}}`
      : `[${values}]`;
    cells.splice(start, cellCount, this.#codec.fromText(json));
  }

  *#pieces(): Generator<string | Buffer> {
    const { names, positions } = this.#columns.arrange(this.#input.columns);
    yield `${names.map((name) => this.#codec.fromText(name)).join(this.#delimiter)}\n`;
    for (const block of this.#rows.blocks()) yield* this.#arrangeBlock(block, positions);
  }

  *#arrangeBlock({ groups, bytes }: RowBlock, positions: readonly number[]): Generator<string | Buffer> {
    const fitsHeader = (columns: readonly number[]): boolean =>
      columns.length === positions.length && columns.every((id, at) => positions[id] === at);
    if (groups.every(([columns]) => fitsHeader(columns))) {
      yield bytes;
      return;
    }
    let start = 0;
    let piece = '';
    for (const [columns, length] of groups) {
      const rows = bytes.toString('utf8', start, start + length);
      start += length;
      for (const arranged of fitsHeader(columns) ? [rows] : this.#arrangeRows(rows, columns, positions)) {
        piece += arranged;
        if (piece.length < PIECE_LENGTH) continue;
        yield piece;
        piece = '';
      }
    }
    yield piece;
  }

  /** Moves each cell to its column's position, with empty cells in between. */
  *#arrangeRows(rows: string, columns: readonly number[], positions: readonly number[]): Generator<string> {
    const order = columns.map((id, from) => ({ from, to: positions[id] })).sort((a, b) => a.to - b.to);
    const missing = positions.length - columns.length;
    const lacksOnlyLastFields = order.slice(0, -1).every(({ from, to }) => from === to);
    // A row with a result has an empty `error`, so the missing cells can go at its very end.
    const hasResult = columns.at(-2) !== this.#columns.idOf('ok');
    if (lacksOnlyLastFields && hasResult && missing <= MAX_PADDING) {
      yield this.#codec.pad(rows, missing);
      return;
    }
    const gaps = order.map(({ to }, at) => this.#delimiter.repeat(to - (order[at - 1]?.to ?? 0)));
    const cells = this.#codec.split(rows, columns.length);
    for (let first = 0; first < cells.length; first += columns.length) {
      let row = '';
      for (let at = 0; at < order.length; at++) row += gaps[at] + cells[first + order[at].from];
      // Every row has the last column, `error`, so nothing is missing at its end.
      yield `${row}\n`;
    }
  }
}
