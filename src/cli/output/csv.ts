import { types } from 'node:util';
import { lazy } from '../../base/lazy.js';
import type { Outcome } from '../../pool/types.js';
import { describeFailure } from '../../schedule/errors.js';
import { sanitize } from '../../text/escapes.js';
import type { Items } from '../input/items.js';
import { Columns, type Part } from './columns.js';
import type { Format } from './format.js';
import { toJson, toPlain } from './json.js';
import { type SparseRow, WaitingRows } from './rows.js';

const csv = lazy<typeof import('csv-stringify/sync')>('csv-stringify/sync');

/** Spreadsheets take the full-width signs too, and some trim a cell first. */
const LIKE_A_FORMULA = /^\s*[-+=@＋－＝＠]/;
const NEGATIVE_NUMBER = /^\s*-[.,]?\d[\d.,]*(?:e[-+]?\d+)?%?\s*$/i;
const CELLS_IN_A_BLOCK = 4096;

export interface TableStyle {
  delimiter: string;
  /** Excel needs a byte-order mark to read a file as UTF-8, and a terminal must get no control characters. */
  destination: 'file' | 'pipe' | 'terminal';
}

const keepAsText = (text: string): string =>
  LIKE_A_FORMULA.test(text) && !NEGATIVE_NUMBER.test(text) ? `'${text}` : text;

function toCell(value: unknown): string {
  const plain = types.isDate(value) ? value.toJSON() : toPlain(value);
  if (plain === null) return '';
  return typeof plain === 'string' ? plain : toJson(value);
}

function fieldsOf(value: unknown): [string, unknown][] | undefined {
  const isRecord = Object.prototype.toString.call(value) === '[object Object]';
  return isRecord ? Object.entries(value as object) : undefined;
}

/** Outcomes as a table. The last result may bring a new column, so nothing is written before the end. */
export class CsvFormat implements Format {
  readonly #input: Pick<Items, 'columns'>;
  readonly #style: TableStyle;
  readonly #columns = new Columns();
  readonly #rows = new WaitingRows();

  constructor(input: Pick<Items, 'columns'>, style: TableStyle) {
    this.#input = input;
    this.#style = style;
  }

  add(outcome: Outcome): undefined {
    const { item } = outcome;
    const isRow = this.#input.columns !== undefined && Array.isArray(item);
    const itemFields = isRow
      ? item.map((cell, at): [string, unknown] => [`item.${at + 1}`, cell])
      : fieldsOf(item);
    this.#rows.add([
      ...this.#cells('item', item, itemFields),
      ...this.#cells('ok', outcome.ok),
      ...(outcome.ok
        ? this.#cells('value', outcome.value, fieldsOf(outcome.value))
        : this.#cells('error', describeFailure(outcome.error))),
    ]);
  }

  *end(): Iterable<string> {
    const { names, places } = this.#columns.arrange(this.#input.columns);
    if (this.#style.destination === 'file') yield '\ufeff';
    let block = [names.map(keepAsText)];
    for (const row of this.#rows.take()) {
      if (block.length * names.length >= CELLS_IN_A_BLOCK) {
        yield this.#toText(block);
        block = [];
      }
      const cells = new Array<string>(names.length).fill('');
      for (const [column, text] of row) cells[places[column]] = keepAsText(text);
      block.push(cells);
    }
    yield this.#toText(block);
  }

  #cells(part: Part, whole: unknown, fields?: [string, unknown][]): SparseRow {
    if (fields && this.#columns.haveRoom(part, fields))
      return fields.map(([name, value]) => [this.#columns.numberOf(part, name), toCell(value)]);
    const text = toCell(whole);
    return whole === undefined || whole === null ? [] : [[this.#columns.numberOf(part), text]];
  }

  #toText(rows: string[][]): string {
    const { delimiter, destination } = this.#style;
    // A spreadsheet may be set to divide at all three.
    const text = csv().stringify(rows, { delimiter, quoted_match: /[,;\t\r\n]/ });
    return destination === 'terminal' ? sanitize(text) : text;
  }
}
