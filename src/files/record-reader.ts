import { TableCutter } from './csv/table.js';
import { type Cutter, lineCutter } from './cutter.js';
import { standardEncodingName } from './encoding.js';
import { badLineError } from './errors.js';
import { isBlank, LineReader, type LineReaderOptions, tooLong } from './lines.js';
import { isTableFormat, type ReadSettings } from './options.js';
import type { RecordSyntax } from './records.js';
import type { TextBlock } from './text-block.js';

/** Turns the bytes of an input, from its start, into blocks of records. It does no I/O. */
export class RecordReader {
  readonly #lineOptions: LineReaderOptions;
  #lines: LineReader;
  readonly #cutter: Cutter;
  readonly #table: TableCutter | undefined;
  readonly #lineSyntax: RecordSyntax | undefined;
  readonly #skip: number;
  readonly #stopsAtBadLine: boolean;

  constructor(settings: ReadSettings) {
    const { format, nulSeparated, encoding, skip = 0, onBadLine = 'stop' } = settings;
    const isTable = isTableFormat(format);
    const holdsNames = nulSeparated && format === 'text';
    this.#lineOptions = {
      encoding: encoding && standardEncodingName(encoding),
      separation: nulSeparated ? 'nul' : isTable ? 'lines' : 'list',
      holdsNames,
    };
    this.#lines = new LineReader(this.#lineOptions);
    this.#table = isTable ? new TableCutter(settings) : undefined;
    // A file may have a single space for its name.
    this.#cutter = this.#table ?? lineCutter(holdsNames ? (name) => name === '' : isBlank);
    const checksNames = holdsNames && !settings.acceptsInvalidNames;
    if (format === 'jsonl') this.#lineSyntax = onBadLine === 'fail' ? { format, onBadLine } : { format };
    else if (!isTable) this.#lineSyntax = { format: checksNames ? 'names' : 'text' };
    this.#skip = skip;
    this.#stopsAtBadLine = onBadLine === 'stop';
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
  *read(chunk?: Buffer): Iterable<TextBlock> {
    for (const lines of this.#lines.read(chunk)) {
      for (const records of this.#cutter.cut(this.#check(lines).afterLine(this.#skip)))
        yield this.#check(records);
    }
    if (!chunk) for (const records of this.#cutter.end()) yield this.#check(records);
  }

  /** Once the syntax is known, this makes the next chunk start with the record at that line and byte. */
  jumpTo(line: number, byte: number): void {
    const { encoding } = this;
    this.#lines = new LineReader({
      ...this.#lineOptions,
      encoding,
      linesBefore: line - 1,
      bytesBefore: byte,
    });
    this.#table?.startRows();
  }

  #check(block: TextBlock): TextBlock {
    const { problem } = block.origin;
    if (!problem || !this.#stopsAtBadLine) return block;
    // An endless line is seldom one bad line among good ones.
    if (problem === tooLong()) return block.checked();
    throw badLineError(block.lineOf(0), problem);
  }
}
