import { type BigintStyle, toJson, toJsonValue } from './json.js';

export interface CellOptions {
  /** One character that no number, `true` or `false` contains, unless it is the decimal comma. */
  readonly delimiter: string;
  readonly decimalComma: boolean;
  /** Whether text that a spreadsheet would run as a formula gets an apostrophe before it. */
  readonly escapeFormulas: boolean;
}

/** Spreadsheets accept the full-width signs too, and some trim a cell first. */
const FORMULA_SIGN = /[-+=@＋－＝＠]/;
const NEGATIVE_NUMBER = /-[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?%?\s*$/;
const LIKE_A_FORMULA = new RegExp(`^\\s*(?!${NEGATIVE_NUMBER.source})${FORMULA_SIGN.source}`);

// A cell's text does not say whether `12` was a number or a string. Its type, which is one of these letters, does.
const TEXT = 't';
const ESCAPED_TEXT = 'e';
const NUMBER = 'n';
const OTHER_JSON = 'j';

/** Some cells of a row, each followed by the delimiter, and a letter for the type of each. Most cells are text, so `types` ends with the last that is not. */
export interface Cells {
  text: string;
  count: number;
  types: string;
}

/** Writes values as the cells of a table, and reads such cells back. */
export class CellCodec {
  readonly #options: CellOptions;
  readonly #needsQuotes: RegExp;
  /** Matches all text that may need quotes or an apostrophe, so that ordinary text takes only one test. */
  readonly #needsCare: RegExp;

  constructor(options: CellOptions) {
    this.#options = options;
    const delimiter = `\\u${options.delimiter.charCodeAt(0).toString(16).padStart(4, '0')}`;
    // A spreadsheet may be set to split at commas, semicolons and tabs all at once.
    this.#needsQuotes = new RegExp(`[",;\\t\\r\\n${delimiter}]`);
    this.#needsCare = new RegExp(`${LIKE_A_FORMULA.source}|${this.#needsQuotes.source}`);
  }

  append(cells: Cells, value: unknown, bigints?: BigintStyle): void {
    const { delimiter, decimalComma, escapeFormulas } = this.#options;
    let text: string;
    let type: string;
    if (typeof value === 'string') {
      text = value;
      type = TEXT;
      if (this.#needsCare.test(value)) {
        if (escapeFormulas && LIKE_A_FORMULA.test(value)) type = ESCAPED_TEXT;
        text = this.#quote(type === TEXT ? value : `'${value}`);
      }
    } else if (Number.isFinite(value)) {
      text = decimalComma ? `${value}`.replace('.', ',') : `${value}`;
      type = NUMBER;
      if (decimalComma && delimiter === ',') text = this.#quote(text);
    } else {
      const replacement = toJsonValue(value);
      if (typeof replacement === 'string') {
        this.append(cells, replacement);
        return;
      }
      text = replacement === null ? '' : this.#quote(toJson(value, bigints));
      type = OTHER_JSON;
    }
    cells.text += text + delimiter;
    if (type !== TEXT) cells.types = cells.types.padEnd(cells.count, TEXT) + type;
    cells.count++;
  }

  /** One cell that holds this text, with no delimiter after it. */
  fromText(text: string): string {
    const cells = { text: '', count: 0, types: '' };
    this.append(cells, text);
    return cells.text.slice(0, -1);
  }

  /** The JSON of the value from which a cell of this type was made. */
  toJson(cell: string, type = TEXT): string {
    const text = cell.startsWith('"') ? cell.slice(1, -1).replaceAll('""', '"') : cell;
    if (type === NUMBER) return text.replace(',', '.');
    if (type === OTHER_JSON) return text || 'null';
    return JSON.stringify(type === ESCAPED_TEXT ? text.slice(1) : text);
  }

  /** Splits whole rows of `width` cells each, all in one list. The cells keep their quotes. */
  split(rows: string, width: number): string[] {
    const cells: string[] = [];
    for (let start = 0; start < rows.length; ) {
      let end = start;
      // A doubled quote reads as the end of one quoted stretch and the start of the next.
      while (rows[end] === '"') end = rows.indexOf('"', end + 1) + 1;
      end = rows.indexOf((cells.length + 1) % width === 0 ? '\n' : this.#options.delimiter, end);
      cells.push(rows.slice(start, end));
      start = end + 1;
    }
    return cells;
  }

  /** Adds `count` empty cells to the end of each row. */
  pad(rows: string, count: number): string {
    const ending = `${this.#options.delimiter.repeat(count)}\n`;
    // Every second stretch is inside quotes, where a line break ends no row.
    return rows
      .split('"')
      .map((stretch, at) => (at % 2 === 0 ? stretch.split('\n').join(ending) : stretch))
      .join('"');
  }

  #quote(text: string): string {
    return this.#needsQuotes.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }
}
