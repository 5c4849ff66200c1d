import { closeSync, openSync, readSync } from 'node:fs';
import { resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { integerFrom } from '../../base/check.js';
import { isGzip, statInput } from '../bytes.js';
import type { Dialect } from '../csv/cells.js';
import { swallowNotice } from '../csv/notices.js';
import { RowCutter } from '../csv/rows.js';
import { inputError, LineError } from '../errors.js';
import { LINE_LIMIT, LineReader, tooLong } from '../lines.js';
import { librarySettings, notify, READ_RULES, type ReadOptions, type ReadSettings } from '../options.js';
import { type FilePart, type FileVersion, PART_KIND } from '../part-bytes.js';
import { RecordReader } from '../record-reader.js';
import { countLinesBefore, lineStarts, readRange, readRangeInChunks, type TextFile } from './ranges.js';
import type { ReadablePart } from './read-part.js';

const DEFAULT_SIZE = 4 * 2 ** 20;
const MAX_PARTS = 1_000_000;

/** How to split a file. */
export interface SplitOptions extends Omit<ReadOptions, 'onBadLine'> {
  /** The bytes in a part. Each part grows to the end of its last record. @defaultValue 4 MiB */
  size?: number | undefined;
}

// A part is one item, so none of its lines can fail alone.
const { onBadLine: _, ...SPLIT_RULES } = { ...READ_RULES, size: integerFrom(1) };

/**
 * Splits a file of lines, JSON Lines or table rows into parts, so that each record is in exactly one part. Use the parts
 * as the items of a batch, and read each with `readPart` in the worker.
 */
export async function splitFile(path: string | URL, options: SplitOptions = {}): Promise<FilePart[]> {
  const settings = librarySettings(path, options, SPLIT_RULES);
  const { size = DEFAULT_SIZE } = options;
  const stats = statInput(settings.name, settings);
  const file = { path: resolve(settings.name), fileSize: stats.size, modifiedMs: stats.mtimeMs };
  try {
    if (!stats.isFile()) throw unsplittable('a pipe or a device', 'save it to a file first');
    if (settings.format === 'json') throw unsplittable('one JSON array', 'convert it to JSON Lines');
    if (isGzip(readRange(file, 0, Math.min(2, stats.size)))) throw unsplittable('gzip', 'unpack it first');
    // Files in /proc claim to be empty.
    if (stats.size === 0 && hasBytes(file.path))
      throw unsplittable('a file of unknown size', 'copy it first');
    if (stats.size / size > MAX_PARTS) {
      throw new Error(
        `it would have more than the limit of ${MAX_PARTS.toLocaleString('en')} parts; raise \`size\``,
      );
    }
    return await findParts(file, settings, size);
  } catch (error) {
    throw inputError(settings, error);
  }
}

const unsplittable = (kind: string, remedy: string): Error =>
  new Error(`it is ${kind}, which cannot be split; read it with readItems, or ${remedy}`);

function hasBytes(path: string): boolean {
  const descriptor = openSync(path, 'r');
  try {
    return readSync(descriptor, Buffer.alloc(1)) > 0;
  } finally {
    closeSync(descriptor);
  }
}

async function findParts(
  version: FileVersion,
  settings: ReadSettings,
  size: number,
): Promise<ReadablePart[]> {
  // The first rows are cut twice, and must not give their notice twice.
  const notices = new Set<string>();
  const collecting = { ...settings, onNotice: (notice: string) => notices.add(notice) };
  const { encoding, syntax, linesBeforeRecords } = readHead(version, collecting);
  if (!syntax) return [];
  const file = { ...version, encoding };
  const parts: ReadablePart[] = [];
  let swallowingLine: number | undefined;
  for (let start = skipLines(file, linesBeforeRecords); start < file.fileSize; ) {
    let end = findLineEnd(file, Math.min(start + size, file.fileSize) - 1);
    if (syntax.format === 'csv') {
      end = findRowEnd(file, start, end, syntax, (line) => {
        swallowingLine ??= countLinesBefore(file, start) + line;
      });
    }
    parts.push({ kind: PART_KIND, ...file, start, end, syntax });
    start = end;
    // The reads are synchronous, so let timers and the board run in between.
    await nextTurn();
  }
  if (swallowingLine) notify(collecting, ...swallowNotice(settings.name, swallowingLine));
  for (const notice of notices) notify(settings, notice);
  return parts;
}

/** Reads just enough to know the encoding, the syntax and where the records start. */
function readHead(file: FileVersion, settings: ReadSettings): RecordReader {
  const reader = new RecordReader(settings);
  for (const chunk of readRangeInChunks(file, 0, file.fileSize)) {
    for (const _ of reader.read(chunk)) return reader;
  }
  for (const _ of reader.read()) break;
  return reader;
}

function skipLines(file: TextFile, count: number): number {
  if (count === 0) return 0;
  let skipped = 0;
  for (const start of lineStarts(file, 0)) if (++skipped === count) return start;
  return file.fileSize;
}

/** The offset just past the end of the line that contains `position`. */
function findLineEnd(file: TextFile, position: number): number {
  const to = Math.min(file.fileSize, position + LINE_LIMIT + 1);
  const { value: end } = lineStarts(file, position, to).next();
  if (end !== undefined || to === file.fileSize) return end ?? to;
  throw new LineError(countLinesBefore(file, position) + 1, tooLong());
}

/**
 * Moves `lineEnd` on to the end of a row, as it may be inside a quoted cell. Only the text from the start of a row can
 * show that, so a table is read once here. A range without quotes is only searched, which is much faster than cutting it.
 */
function findRowEnd(
  file: TextFile,
  start: number,
  lineEnd: number,
  dialect: Dialect,
  onSwallow: (line: number) => void,
): number {
  if (!mayHaveQuotes(file, start, lineEnd, dialect)) return lineEnd;

  function scan(linesBefore: number): number {
    const lines = new LineReader({ encoding: file.encoding, linesBefore });
    const rows = new RowCutter(dialect, onSwallow);
    const cut = (chunk?: Buffer): void => {
      for (const block of lines.read(chunk)) for (const row of rows.cut(block.checked())) row.checked();
    };
    let end = lineEnd;
    for (const chunk of readRangeInChunks(file, start, end)) cut(chunk);
    const nextLines = lineStarts(file, end);
    while (rows.isInsideRow && end < file.fileSize) {
      const next = nextLines.next().value ?? file.fileSize;
      for (const chunk of readRangeInChunks(file, end, next)) cut(chunk);
      end = next;
    }
    cut();
    for (const row of rows.end()) row.checked();
    return end;
  }

  try {
    return scan(0);
  } catch (error) {
    if (!(error instanceof LineError)) throw error;
    // This throws the same error with true line numbers, which are too costly to count for every part.
    return scan(countLinesBefore(file, start));
  }
}

function mayHaveQuotes(file: TextFile, start: number, end: number, { quote = '"' }: Dialect): boolean {
  if (quote === false) return false;
  // Only a character of ASCII has the same byte in every encoding.
  if (Buffer.byteLength(quote) > 1) return true;
  for (const chunk of readRangeInChunks(file, start, end)) if (chunk.includes(quote)) return true;
  return false;
}
