import type { Cutter } from '../cutter.js';
import { LineError } from '../errors.js';
import { isBlank, LINE_LIMIT } from '../lines.js';
import { extensionOf, notify, type ReadSettings } from '../options.js';
import type { TextBlock } from '../text-block.js';
import type { CellQuoting } from './cells.js';
import { syntaxWithHeader, syntaxWithoutHeader } from './columns.js';
import { detectDelimiter } from './delimiter.js';
import { findHeader } from './header.js';
import { headerNotices, swallowNotice } from './notices.js';
import { isRowNamed } from './row-names.js';
import type { TableSyntax } from './row-parser.js';
import { ROW_TOO_LONG, RowCutter } from './rows.js';
import { sampleRows } from './sample.js';

/** The delimiter and the header are found from this many lines, not counting comments at the top. */
const HEAD_LINES = 20;
const MAX_COMMENT_LINES = 1000;
/** Excel's way to name the delimiter in the file. */
const SEP_LINE = /^(?:sep=(.)|"sep=(.)")[,;\t ]*$/i;

/** Holds back the first lines of a table until they show its layout, and then cuts all that follows the header into rows. */
export class TableCutter implements Cutter {
  /** Known before the first row is yielded. */
  syntax: TableSyntax | undefined;
  /** The number of lines that precede the rows. */
  linesBeforeRows = 0;
  readonly #settings: ReadSettings;
  readonly #quoting: CellQuoting;
  #delimiter: string | undefined;
  #rows: RowCutter | undefined;
  readonly #heldBlocks: TextBlock[] = [];
  readonly #head: string[] = [];
  #headLength = 0;
  #wantedLines = HEAD_LINES;

  constructor(settings: ReadSettings) {
    const { format, delimiter, quote = '"', escape: mark = quote } = settings;
    this.#settings = settings;
    this.#quoting = { ...(quote !== '"' && { quote }), ...(mark && mark !== quote && { escape: mark }) };
    this.#delimiter = delimiter ?? (format === 'tsv' ? '\t' : undefined);
  }

  *cut(block: TextBlock): Iterable<TextBlock> {
    if (this.#rows) return yield* this.#rows.cut(block);
    for (let at = 0; at < block.length; at++) {
      this.#addToHead(block.at(at), block.lineOf(at));
      if (this.#head.length < this.#wantedLines) continue;
      if (this.#findLayout()) break;
      // No row is complete yet.
      this.#wantedLines *= 2;
    }
    if (this.#head.length > 0) this.#heldBlocks.push(block);
    else block.checked();
    yield* this.#releaseHeldBlocks();
  }

  *end(): Iterable<TextBlock> {
    if (!this.#rows && !this.#findLayout()) this.startRows();
    for (const blocks of [this.#releaseHeldBlocks(), (this.#rows as RowCutter).end()]) {
      // Without a layout no row can be read, so the row that hides the layout cannot fail alone.
      for (const rows of blocks) yield this.syntax ? rows : rows.checked();
    }
  }

  /** Takes the next line for the start of a row, and forgets any row that is under way. */
  startRows(): void {
    const settings = this.#settings;
    const dialect = this.syntax ?? { delimiter: this.#delimiter ?? ',', ...this.#quoting };
    this.#rows = new RowCutter(dialect, (line) => notify(settings, ...swallowNotice(settings.name, line)));
  }

  #addToHead(line: string, number: number): void {
    if (this.#head.length === 0) {
      const sep = SEP_LINE.exec(line);
      if (sep) this.#delimiter ??= sep[1] ?? sep[2];
      this.linesBeforeRows = sep || isBlank(line) ? number : number - 1;
      if (this.linesBeforeRows === number) return;
    }
    const comments = this.#wantedLines - HEAD_LINES;
    if (line.startsWith('#') && this.#head.length === comments && comments < MAX_COMMENT_LINES)
      this.#wantedLines++;
    this.#head.push(line);
    this.#headLength += line.length + 1;
    if (this.#wantedLines > HEAD_LINES + MAX_COMMENT_LINES && this.#headLength > LINE_LIMIT)
      throw new LineError(this.linesBeforeRows + 1, ROW_TOO_LONG);
  }

  *#releaseHeldBlocks(): Iterable<TextBlock> {
    if (!this.#rows) return;
    this.#head.length = 0;
    for (const block of this.#heldBlocks.splice(0)) {
      // A header that cannot be read is no item, so it cannot fail alone.
      if (block.origin.line <= this.linesBeforeRows) block.checked();
      yield* this.#rows.cut(block.afterLine(this.linesBeforeRows));
    }
  }

  /** Returns false if the head has no complete row. */
  #findLayout(): boolean {
    const { name, header, skip } = this.#settings;
    const quoting = this.#quoting;
    const fallback = extensionOf(name) === '.tsv' ? '\t' : ',';
    const firstLine = this.linesBeforeRows + 1;
    const delimiter = this.#delimiter ?? detectDelimiter(this.#head, firstLine, fallback, quoting);
    const dialect = { delimiter, ...quoting };
    const rows = sampleRows(this.#head, firstLine, dialect);
    if (rows.length === 0) return false;
    if (header === false) this.syntax = syntaxWithoutHeader(rows, dialect);
    else {
      const guess =
        skip === undefined
          ? findHeader(rows, delimiter, this.#delimiter === undefined)
          : { header: rows[0], hasRowNames: isRowNamed(rows) };
      this.syntax = syntaxWithHeader(rows.slice(rows.indexOf(guess.header)), dialect, guess.hasRowNames);
      this.linesBeforeRows = guess.header.lastLine;
      for (const notice of headerNotices(name, rows, guess, this.syntax)) notify(this.#settings, ...notice);
    }
    this.startRows();
    return true;
  }
}
