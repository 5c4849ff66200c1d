import type { Readable } from 'node:stream';
import { type ByteSource, fileSource, STANDARD_INPUT } from '../../files/bytes.js';
import type { TableSyntax } from '../../files/csv/row-parser.js';
import { stringifyWithNumbers } from '../../files/json-numbers.js';
import { formatByExtension, isTableFormat, type ReadSettings } from '../../files/options.js';
import { COUNT_LIMIT, countRecords, readJsonArray, readRecordBlocks } from '../../files/read.js';
import { type RecordBlock, type RecordPlace, type RecordSyntax, recordSource } from '../../files/records.js';
import { TextBlock } from '../../files/text-block.js';
import type { InputFlags } from './flags.js';

/** A file or standard input, and how to read it. */
interface InputFile {
  readonly source: ByteSource;
  readonly settings: ReadSettings;
  /** The items of a JSON file, which is read whole before the work starts. */
  readonly array: readonly unknown[] | undefined;
}

const JSON_LINES: RecordSyntax = { format: 'jsonl' };

function settingsFor(path: string, flags: InputFlags, onNotice: (notice: string) => void): ReadSettings {
  const { encoding, delimiter, quote, header, skip, onBadLine, acceptsInvalidNames } = flags;
  const name = path === '-' ? 'standard input' : path;
  const suggested = flags.null ? 'text' : formatByExtension(name);
  // Unlike the library, the command line has always read a .csv file as lines.
  const format = flags.format ?? (isTableFormat(suggested) ? 'text' : suggested);
  if (!flags.format && format !== suggested) {
    onNotice(
      `Each line of ${name} is one item, a header too. Add --format csv to read its columns, or --format text to keep lines.`,
    );
  }
  return {
    name,
    format,
    encoding,
    delimiter,
    quote,
    escape: flags.escape,
    header,
    skip,
    onBadLine,
    nulSeparated: flags.null,
    acceptsInvalidNames,
    hasFlags: true,
    onNotice,
  };
}

/** The files of `--input`, or standard input, read in turn. */
export class InputFiles {
  /** The names in the headers that have been read so far, in order. */
  readonly columns: string[] = [];
  /** The delimiter of the first table, once that has been read. */
  delimiter: string | undefined;
  readonly #files: readonly InputFile[];
  #stream: Readable | undefined;
  #isClosed = false;

  private constructor(files: readonly InputFile[]) {
    this.#files = files;
  }

  /** Checks that all the files exist, so that a misspelt name stops the run before it starts. */
  static async open(paths: readonly string[], flags: InputFlags, onNotice: (notice: string) => void) {
    const files: InputFile[] = [];
    for (const path of paths) {
      const settings = settingsFor(path, flags, onNotice);
      const source = path === '-' ? STANDARD_INPUT : fileSource(path, settings);
      const array = settings.format === 'json' ? await readJsonArray(source, settings) : undefined;
      files.push({ source, settings, array });
    }
    return new InputFiles(files);
  }

  items(): readonly unknown[] | AsyncIterable<unknown> {
    if (this.#files.every(({ array }) => array)) return this.#files.flatMap(({ array }) => array);
    return recordSource((after) => this.#readBlocks(after));
  }

  /** The number of items, if the files are small enough to count them first. */
  async count(): Promise<number | undefined> {
    const unread = this.#files.filter(({ array }) => !array);
    if ((totalSize(unread) ?? Infinity) > COUNT_LIMIT) return undefined;
    let total = 0;
    for (const { source, settings, array } of this.#files) {
      const count = array?.length ?? (await countRecords(source, settings));
      if (count === undefined) return undefined;
      total += count;
    }
    return total;
  }

  /** Releases the open file or pipe, even in the middle of a read. */
  close(): void {
    this.#isClosed = true;
    this.#stream?.destroy();
  }

  async *#readBlocks(after: RecordPlace | undefined): AsyncIterable<RecordBlock> {
    const total = totalSize(this.#files);
    const first = after ? this.#files.findIndex(({ settings }) => settings.name === after.name) : 0;
    let done = totalSize(this.#files.slice(0, first)) ?? 0;
    for (const [at, file] of this.#files.slice(first).entries()) {
      if (this.#isClosed) return;
      const size = file.source.size ?? 0;
      for await (const block of this.#blocksOf(file, at === 0 ? after : undefined)) {
        yield { ...block, fraction: total ? (done + size * (block.fraction ?? 1)) / total : undefined };
      }
      done += size;
    }
  }

  #blocksOf(
    { source, settings, array }: InputFile,
    after?: RecordPlace,
  ): AsyncIterable<RecordBlock> | RecordBlock[] {
    if (array) {
      const texts = TextBlock.of(array.map(stringifyWithNumbers)).afterLine(after?.line ?? 0);
      return texts.length === 0
        ? []
        : [
            {
              syntax: JSON_LINES,
              texts,
              fraction: 1,
              placeOf: (offset) => ({ name: settings.name, line: texts.lineOf(offset) }),
              explain: (_, error) => error,
            },
          ];
    }
    const open = (start?: number): Readable => {
      this.#stream = source.open(start);
      return this.#stream;
    };
    return readRecordBlocks({ size: source.size, open }, { ...settings, after }, (syntax) => {
      if (syntax.format === 'csv') this.#addTable(syntax);
    });
  }

  #addTable({ delimiter, header }: TableSyntax): void {
    this.delimiter ??= delimiter;
    const known = new Set(this.columns);
    for (const { name } of header?.columns ?? []) if (!known.has(name)) this.columns.push(name);
  }
}

function totalSize(files: readonly InputFile[]): number | undefined {
  if (files.some(({ source }) => source.size === undefined)) return undefined;
  return files.reduce((sum, { source }) => sum + (source.size ?? 0), 0);
}
