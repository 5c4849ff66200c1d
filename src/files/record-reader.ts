import { TableCutter } from './csv/table.js';
import { type Cutter, lineCutter, type RecordTexts } from './cutter.js';
import { standardEncodingName } from './encoding.js';
import { adaptAdvice } from './errors.js';
import { isBlank, LineReader, linesAfter } from './lines.js';
import { extensionOf, isTableFormat, type ReadSettings } from './options.js';
import type { RecordSyntax } from './records.js';

function tableCutter(settings: ReadSettings): TableCutter {
  const { name, format, delimiter, header, skip } = settings;
  return new TableCutter({
    name,
    delimiter: delimiter ?? (format === 'tsv' ? '\t' : undefined),
    fallbackDelimiter: extensionOf(name) === '.tsv' ? '\t' : ',',
    header: header === false ? 'none' : skip === undefined ? 'find' : 'first',
    onNotice: (notice, advice) =>
      settings.onNotice?.(advice ? `${notice} ${adaptAdvice(settings, advice)}` : notice),
  });
}

/** Turns the bytes of an input, from its start, into the texts of its records. It does no I/O. */
export class RecordReader {
  readonly #lines: LineReader;
  readonly #cutter: Cutter;
  readonly #table: TableCutter | undefined;
  readonly #lineSyntax: RecordSyntax | undefined;
  readonly #skip: number;

  constructor(settings: ReadSettings) {
    const { format, nulSeparated, encoding, skip = 0 } = settings;
    const isTable = isTableFormat(format);
    const holdsNames = nulSeparated && format === 'text';
    this.#lines = new LineReader({
      encoding: encoding && standardEncodingName(encoding),
      separation: nulSeparated ? 'nul' : isTable ? 'lines' : 'list',
      holdsNames,
    });
    this.#table = isTable ? tableCutter(settings) : undefined;
    // A file may have a single space for its name.
    this.#cutter = this.#table ?? lineCutter(holdsNames ? (name) => name === '' : isBlank);
    const checksNames = holdsNames && !settings.acceptsInvalidNames;
    if (!isTable)
      this.#lineSyntax = { format: checksNames ? 'names' : format === 'jsonl' ? 'jsonl' : 'text' };
    this.#skip = skip;
  }

  /** Known before the first record is yielded. A table with no rows and no header has none. */
  get syntax(): RecordSyntax | undefined {
    return this.#lineSyntax ?? this.#table?.syntax;
  }

  /** Known before the first record is yielded. */
  get encoding(): string {
    return this.#lines.encoding;
  }

  /** The number of lines that were skipped or belong to the header. Known before the first record is yielded. */
  get linesBeforeRecords(): number {
    return this.#table?.linesBeforeRows ?? this.#skip;
  }

  /** Yields the records that `chunk` completes. Call it with no chunk at the end of the input. */
  *read(chunk?: Buffer): Iterable<RecordTexts> {
    for (const block of this.#lines.read(chunk)) yield* this.#cutter.cut(linesAfter(block, this.#skip));
    if (!chunk) yield* this.#cutter.end();
  }
}
