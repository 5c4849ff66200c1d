import { createReadStream, statSync } from 'node:fs';
import { extname } from 'node:path';
import type { Readable } from 'node:stream';
import type { Input } from '../../pool/types.js';
import { reasonOf } from '../../text/describe.js';
import { encodingNamed } from './encoding.js';
import { parseJson } from './json.js';
import { LineError, LineReader, mebibytes } from './lines.js';

export const FORMATS = ['text', 'jsonl', 'json'] as const;
type Format = (typeof FORMATS)[number];

export interface InputFlags {
  input?: string;
  format?: Format;
  encoding?: string;
}

export interface Items {
  readonly items: Input<unknown>;
  readonly total?: number;
  /** Lets go of the file or pipe, even in the middle of a read. */
  close(): void;
}

const EXTENSIONS: Record<string, Format> = { '.json': 'json', '.jsonl': 'jsonl', '.ndjson': 'jsonl' };
const LINE_LIMIT = 16 * 2 ** 20;
const JSON_LIMIT = 128 * 2 ** 20;
/** A file of up to this many bytes has its lines counted first, so that the board can show a bar and an ETA. */
const COUNT_LIMIT = 16 * 2 ** 20;

const isBlank = (line: string): boolean => line.trim() === '';

async function* linesByChunk(source: Readable, reader: LineReader): AsyncIterable<Iterable<string>> {
  for await (const chunk of source) yield reader.read(chunk);
  yield reader.read();
}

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
  const array = parseJson([...lines, ...reader.read()], 1);
  if (Array.isArray(array)) return array;
  throw new Error('it holds one JSON value, not an array of items');
}

function inputError(name: string, error: unknown): Error {
  const place = error instanceof LineError ? `${name}, line ${error.line}` : name;
  return new Error(`Cannot read ${place}: ${reasonOf(error)}`, { cause: error });
}

async function* readLines(
  source: Readable,
  name: string,
  { format, encoding }: InputFlags,
): AsyncIterable<unknown> {
  const reader = new LineReader(encoding, LINE_LIMIT);
  try {
    for await (const lines of linesByChunk(source, reader)) {
      for (const line of lines) {
        if (!isBlank(line)) yield format === 'text' ? line : parseJson([line], reader.number);
      }
    }
  } catch (error) {
    throw inputError(name, error);
  }
}

/** The number of items, or nothing for a file that will not read. The real pass reports that in its place. */
async function countLines(file: string, encoding?: string): Promise<number | undefined> {
  let count = 0;
  try {
    for await (const lines of linesByChunk(createReadStream(file), new LineReader(encoding, LINE_LIMIT))) {
      for (const line of lines) if (!isBlank(line)) count++;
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

/** The items of a command: its arguments, or else a file or standard input, which is read as the work needs it. */
export async function openItems(args: readonly string[], flags: InputFlags): Promise<Items> {
  if (args.length > 0) {
    if (flags.input !== undefined) throw new Error('Give the items as arguments or with --input, not both');
    return { items: (flags.format ?? 'text') === 'text' ? args : args.map(parseArgument), close() {} };
  }
  if (flags.input === undefined && process.stdin.isTTY) {
    throw new Error('There are no items: give them as arguments, with --input FILE, or on standard input');
  }

  const file = flags.input === '-' ? undefined : flags.input;
  const name = file ?? 'standard input';
  const format = flags.format ?? EXTENSIONS[extname(name).toLowerCase()] ?? 'text';
  const encoding = flags.encoding === undefined ? undefined : encodingNamed(flags.encoding);
  const open = (): Readable => (file === undefined ? process.stdin : createReadStream(file));
  try {
    const stats = file === undefined ? undefined : statSync(file);
    if (stats?.isDirectory()) throw new Error('it is a folder');
    if (format === 'json') {
      checkJsonSize(stats?.size ?? 0);
      return { items: await readArray(open(), encoding), close() {} };
    }
    const total = stats?.isFile() && stats.size <= COUNT_LIMIT ? await countLines(name, encoding) : undefined;
    // The reader hears of an error, but it may come before there is a reader.
    const source = open().on('error', () => {});
    return { items: readLines(source, name, { format, encoding }), total, close: () => source.destroy() };
  } catch (error) {
    throw inputError(
      name,
      (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : error,
    );
  }
}
