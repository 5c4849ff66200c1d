import { createReadStream, statSync } from 'node:fs';
import { extname } from 'node:path';
import type { Readable } from 'node:stream';
import { type TableOptions, TableParser } from '../../files/csv/table.js';
import { encodingNamed } from '../../files/encoding.js';
import { parseJson } from '../../files/json.js';
import { isBlank, LINE_LIMIT, LineError, type LineParser, LineReader, mebibytes } from '../../files/lines.js';
import type { Input } from '../../schedule/options.js';
import { reasonOf } from '../../text/describe.js';
import { checkInputFlags, type Format, type InputFlags } from './flags.js';
import { findFiles } from './glob.js';

export interface Items {
  readonly items: Input<unknown>;
  readonly total?: number;
  /** The path or descriptor from which they are read. */
  readonly file?: string | number;
  /** For a table: its header, once that has been read. An object does not keep the order of names such as `2024`. */
  readonly columns?: readonly string[];
  /** Lets go of the file or pipe, even in the middle of a read. */
  close(): void;
}

/** A file or standard input, and how to read it. */
interface Source extends InputFlags {
  readonly name: string;
  readonly format: Format;
}

const EXTENSIONS: Record<string, Format> = { '.json': 'json', '.jsonl': 'jsonl', '.ndjson': 'jsonl' };
const JSON_LIMIT = 128 * 2 ** 20;
/** A file of up to this many bytes has its items counted first, so that the board can show a bar and an ETA. */
const COUNT_LIMIT = 16 * 2 ** 20;

function checkJsonSize(bytes: number): void {
  if (bytes <= JSON_LIMIT) return;
  throw new Error(
    `it is larger than the limit of ${mebibytes(JSON_LIMIT)} for JSON; JSON Lines has no such limit`,
  );
}

async function readArray(source: Readable, encoding?: string): Promise<unknown[]> {
  const reader = new LineReader(encoding, JSON_LIMIT);
  const lines: string[] = [];
  let bytes = 0;
  for await (const chunk of source) {
    bytes += chunk.length;
    checkJsonSize(bytes);
    for (const line of reader.read(chunk)) lines.push(line);
  }
  const array = parseJson([...lines, ...reader.read()], 1, 1);
  if (Array.isArray(array)) return array;
  throw new Error('it holds one JSON value, not an array of items');
}

function inputError(source: Source, error: unknown): Error {
  const within = error instanceof LineError ? `, ${source.null ? 'entry' : 'line'} ${error.line}` : '';
  return new Error(`Cannot read ${source.name}${within}: ${reasonOf(error)}`, { cause: error });
}

function parserFor(source: Source, onHeader: TableOptions['onHeader'] = () => {}): LineParser {
  const { name, format, delimiter, header = true } = source;
  if (format === 'csv')
    return new TableParser({ delimiter, usual: /\.tsv$/i.test(name) ? '\t' : ',', header, onHeader });
  if (format === 'jsonl')
    return { read: ({ text, number }) => (isBlank(text) ? [] : [parseJson([text], number)]) };
  // A file may be named with a space alone.
  return { read: ({ text }) => ((source.null ? text === '' : isBlank(text)) ? [] : [text]) };
}

async function* itemsByChunk(
  stream: Readable,
  source: Source,
  parser: LineParser,
): AsyncIterable<Iterable<unknown>> {
  const division = source.null ? 'nul' : source.format === 'csv' ? 'lines' : 'list';
  const reader = new LineReader(source.encoding, LINE_LIMIT, division);
  function* itemsOf(chunk?: Buffer): Iterable<unknown> {
    for (const text of reader.read(chunk)) {
      yield* parser.read({ text, number: reader.number, breakBefore: reader.breakBefore });
    }
  }
  for await (const chunk of stream) yield itemsOf(chunk);
  yield itemsOf();
  yield parser.end?.() ?? [];
}

async function* readItems(stream: Readable, source: Source, parser: LineParser): AsyncIterable<unknown> {
  try {
    for await (const items of itemsByChunk(stream, source, parser)) for (const item of items) yield item;
  } catch (error) {
    throw inputError(source, error);
  }
}

/** The number of items, or nothing for a file that will not read. The real pass reports that in its place. */
async function countItems(source: Source): Promise<number | undefined> {
  const parser = parserFor(source.format === 'jsonl' ? { ...source, format: 'text' } : source);
  let count = 0;
  try {
    for await (const items of itemsByChunk(createReadStream(source.name), source, parser)) {
      for (const _ of items) count++;
    }
    return count;
  } catch {
    return undefined;
  }
}

function parseArgument(argument: string, at: number): unknown {
  try {
    return parseJson([argument], 1);
  } catch (error) {
    throw new Error(`Cannot read item ${at}: ${reasonOf(error)}`);
  }
}

async function openSource(
  source: Source,
  file: string | undefined,
  notify: (notice: string) => void,
): Promise<Items> {
  const open = (): Readable => (file === undefined ? process.stdin : createReadStream(file));
  const stats = file === undefined ? undefined : statSync(file);
  if (stats?.isDirectory()) throw new Error('it is a folder');
  if (source.format === 'json') {
    checkJsonSize(stats?.size ?? 0);
    return { items: await readArray(open(), source.encoding), close() {} };
  }

  const total = stats?.isFile() && stats.size <= COUNT_LIMIT ? await countItems(source) : undefined;
  const columns: string[] = [];
  const parser = parserFor(source, (names, line, titled) => {
    for (const name of names) columns.push(name);
    if (titled)
      notify(`The header of ${source.name} is on line ${line}; what is above it is skipped as a title.`);
  });
  // The reader hears of an error, but it may come before there is a reader.
  const stream = open().on('error', () => {});
  const items = readItems(stream, source, parser);
  return {
    items,
    total,
    columns: source.format === 'csv' ? columns : undefined,
    close: () => stream.destroy(),
  };
}

/** The items of a command: its arguments, the files of `--glob`, or a file or standard input, read as the work needs it. */
export async function openItems(
  args: readonly string[] | undefined,
  flags: InputFlags,
  notify: (notice: string) => void,
): Promise<Items> {
  checkInputFlags(args ?? [], flags);
  if (flags.glob) return { items: await findFiles(flags.glob), close() {} };
  if (args?.length)
    return { items: (flags.format ?? 'text') === 'text' ? args : args.map(parseArgument), close() {} };
  if (flags.input === undefined && process.stdin.isTTY) {
    throw new Error(
      `There are no items: give them ${args ? 'as arguments, ' : ''}with --input FILE or --glob PATTERN, or on standard input`,
    );
  }

  const file = flags.input === '-' ? undefined : flags.input;
  const name = file ?? 'standard input';
  const extension = flags.null ? '' : extname(name).toLowerCase();
  const format = flags.format ?? EXTENSIONS[extension] ?? 'text';
  const encoding = flags.encoding === undefined ? undefined : encodingNamed(flags.encoding);
  const source = { ...flags, name, format, encoding };
  const items = await openSource(source, file, notify).catch((error) => {
    throw inputError(source, error.code === 'ENOENT' ? 'there is no such file' : error);
  });
  if (!flags.format && /^\.[ct]sv$/.test(extension)) {
    notify(
      `Each line of ${name} is one item, a header too. Add --format csv to read its columns, or --format text to keep lines.`,
    );
  }
  return { ...items, file: file ?? 0 };
}
