import { CellCodec, type CellOptions, type Cells } from './cells.js';
import type { BigintStyle } from './json.js';
import type { FormattedRow } from './outputs.js';

export interface TableOutputSyntax extends CellOptions {
  readonly format: 'csv';
  /** Whether an item that is an array gets a column for each entry, as the rows of a table with no header do. */
  readonly spreadArrays: boolean;
}

/** The columns of an item or a result: its field names, its length if it is a spread array, or `null` for one cell. */
export type RowFields = readonly string[] | number | null;
export type RowShape = readonly [item: RowFields, value: RowFields];

/** The cells of an item or a result. */
interface RowPart extends Cells {
  /** Its {@link RowFields} as JSON. */
  readonly fields: string;
}

const NO_CELLS: RowPart = { fields: '[]', text: '', count: 0, types: '' };

const isAlike = (a: RowPart, b: RowPart): boolean => a.fields === b.fields && a.types === b.types;

function isRecord(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return true;
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** Turns field names into JSON. Most records have the names of the one before, so it remembers the last. */
class NameCache {
  #names: readonly string[] = [];
  #json = '[]';

  toJson(names: readonly string[]): string {
    let isSame = names.length === this.#names.length;
    for (let at = 0; isSame && at < names.length; at++) isSame = names[at] === this.#names[at];
    if (!isSame) {
      this.#names = names;
      this.#json = JSON.stringify(names);
    }
    return this.#json;
  }
}

/**
 * Formats one row of a table, without knowing the header: a later result may still add a column.
 *
 * A row has the item's cells, `ok`, the result's cells, and `error`. Its `shape` is its {@link RowShape} as a line of
 * JSON, and then the types of the item's and the result's cells.
 */
export class RowFormatter {
  readonly #syntax: TableOutputSyntax;
  readonly #codec: CellCodec;
  readonly #itemNames = new NameCache();
  readonly #valueNames = new NameCache();
  #last: { item: RowPart; value: RowPart; shape: string } | undefined;

  constructor(syntax: TableOutputSyntax) {
    this.#syntax = syntax;
    this.#codec = new CellCodec(syntax);
  }

  prepare(item: unknown): RowPart {
    if (this.#syntax.spreadArrays && Array.isArray(item)) return this.#part(`${item.length}`, item, 'digits');
    return this.#partOf(item, this.#itemNames, 'digits');
  }

  format(_index: number, item: RowPart, value: unknown): FormattedRow {
    return this.#row(item, true, this.#partOf(value, this.#valueNames, 'string'), '');
  }

  formatFailure(_index: number, item: RowPart, { message }: { readonly message: string }): FormattedRow {
    return this.#row(item, false, NO_CELLS, this.#codec.fromText(message));
  }

  #row(item: RowPart, ok: boolean, value: RowPart, error: string): FormattedRow {
    if (!this.#last || !isAlike(item, this.#last.item) || !isAlike(value, this.#last.value))
      this.#last = { item, value, shape: `[${item.fields},${value.fields}]\n${item.types} ${value.types}` };
    const text = `${item.text}${ok}${this.#syntax.delimiter}${value.text}${error}\n`;
    return { text, shape: this.#last.shape };
  }

  #partOf(value: unknown, names: NameCache, bigints: BigintStyle): RowPart {
    if (isRecord(value)) return this.#part(names.toJson(Object.keys(value)), Object.values(value), bigints);
    return value === undefined || value === null ? NO_CELLS : this.#part('null', [value], bigints);
  }

  #part(fields: string, values: readonly unknown[], bigints: BigintStyle): RowPart {
    const part = { fields, text: '', count: 0, types: '' };
    for (let at = 0; at < values.length; at++) this.#codec.append(part, values[at], bigints);
    return part;
  }
}
