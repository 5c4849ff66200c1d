import type { Cutter } from '../cutter.js';
import { LineError } from '../errors.js';
import { isBlank, LINE_LIMIT } from '../lines.js';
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

export interface TableOptions {
  readonly delimiter: string | undefined;
  readonly quoting: CellQuoting;
  /** The delimiter to assume for a table of one column. */
  readonly fallbackDelimiter: string;
  /** `'first'` takes the first row for the header, and `'find'` looks for it below any preamble. */
  readonly header: 'find' | 'first' | 'none';
  /** The file's name, for notices. */
  readonly name: string;
  /** Hears what was skipped, renamed or guessed. `advice` names flags. */
  onNotice(notice: string, advice?: string): void;
}

/** Holds back the first lines of a table until they show its layout, and then cuts all that follows the header into rows. */
export class TableCutter implements Cutter {
  /** Known before the first row is yielded. */
  syntax: TableSyntax | undefined;
  /** The number of lines that precede the rows. */
  linesBeforeRows = 0;
  readonly #options: TableOptions;
  #delimiter: string | undefined;
  #rows: RowCutter | undefined;
  readonly #heldBlocks: TextBlock[] = [];
  readonly #head: string[] = [];
  #headLength = 0;
  #wantedLines = HEAD_LINES;

  constructor(options: TableOptions) {
    this.#options = options;
    this.#delimiter = options.delimiter;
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
    yield* this.#releaseHeldBlocks();
  }

  *end(): Iterable<TextBlock> {
    if (!this.#rows && !this.#findLayout()) this.startRows();
    yield* this.#releaseHeldBlocks();
    yield* (this.#rows as RowCutter).end();
  }

  /** Takes the next line for the start of a row, and forgets any row that is under way. */
  startRows(): void {
    const { name, quoting, onNotice } = this.#options;
    const dialect = this.syntax ?? { delimiter: this.#delimiter ?? ',', ...quoting };
    this.#rows = new RowCutter(dialect, (line) => onNotice(...swallowNotice(name, line)));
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
    const { header, fallbackDelimiter, quoting, name, onNotice } = this.#options;
    const firstLine = this.linesBeforeRows + 1;
    const delimiter = this.#delimiter ?? detectDelimiter(this.#head, firstLine, fallbackDelimiter, quoting);
    const dialect = { delimiter, ...quoting };
    const rows = sampleRows(this.#head, firstLine, dialect);
    if (rows.length === 0) return false;
    if (header === 'none') this.syntax = syntaxWithoutHeader(rows, dialect);
    else {
      const guess =
        header === 'find' ? findHeader(rows, delimiter) : { header: rows[0], hasRowNames: isRowNamed(rows) };
      this.syntax = syntaxWithHeader(rows.slice(rows.indexOf(guess.header)), dialect, guess.hasRowNames);
      this.linesBeforeRows = guess.header.lastLine;
      for (const notice of headerNotices(name, rows, guess, this.syntax)) onNotice(...notice);
    }
    this.startRows();
    return true;
  }
}
