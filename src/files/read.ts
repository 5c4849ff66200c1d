import { type ByteChunk, type ByteSource, readChunks } from './bytes.js';
import { standardEncodingName } from './encoding.js';
import { badLineError, inputError, LineError, mebibytes } from './errors.js';
import { parseJson } from './json.js';
import { LineReader } from './lines.js';
import type { ReadSettings } from './options.js';
import { RecordReader } from './record-reader.js';
import type { RecordBlock, RecordSyntax } from './records.js';

const JSON_LIMIT = 128 * 2 ** 20;
/** The items of a file of up to this many bytes are counted first, so that the board can show their total. */
export const COUNT_LIMIT = 16 * 2 ** 20;

/** Reads lines, JSON Lines or a table as blocks of unparsed records. `onSyntax` is called once, even for a header alone. */
export async function* readRecordBlocks(
  source: ByteSource,
  settings: ReadSettings,
  onSyntax?: (syntax: RecordSyntax) => void,
): AsyncIterable<RecordBlock> {
  const reader = new RecordReader(settings);
  const { after } = settings;
  let syntax: RecordSyntax | undefined;

  /** Once the head of a plain file has shown its layout, the reading can jump to `after`. */
  async function* chunks(): AsyncIterable<ByteChunk> {
    const target = source.size === undefined ? 0 : (after?.byte ?? 0);
    let jumps = false;
    for await (const chunk of readChunks(source)) {
      yield chunk;
      jumps = syntax !== undefined && !chunk.isUnpacked && chunk.position < target;
      if (jumps) break;
    }
    if (!jumps || !after) return;
    reader.jumpTo(after.line, target);
    yield* readChunks(source, target);
  }

  function* blocksOf(chunk: Buffer | undefined, position: number): Iterable<RecordBlock> {
    // A file may grow while it is read, and those in /proc claim to be empty.
    const fraction = source.size ? Math.min(1, position / source.size) : undefined;
    for (const records of reader.read(chunk)) {
      const texts = after ? records.afterLine(after.line) : records;
      if (!syntax && reader.syntax) {
        syntax = reader.syntax;
        onSyntax?.(syntax);
      }
      if (!syntax || texts.length === 0) continue;
      yield {
        syntax,
        texts,
        fraction,
        placeOf: (offset) => ({ name: settings.name, ...texts.placeOf(offset) }),
        explain(offset, { message, failsAlone }) {
          const line = texts.lineOf(offset);
          return inputError(
            settings,
            failsAlone ? new LineError(line, message) : badLineError(line, message),
          );
        },
      };
    }
  }

  try {
    for await (const { bytes, position } of chunks()) yield* blocksOf(bytes, position);
    yield* blocksOf(undefined, Infinity);
  } catch (error) {
    throw inputError(settings, error);
  }
}

/** The number of records, or `undefined` if the text is too large or has an error, which the real pass reports. */
export async function countRecords(source: ByteSource, settings: ReadSettings): Promise<number | undefined> {
  const reader = new RecordReader({ ...settings, onNotice: undefined });
  let count = 0;
  let unpackedSize = 0;
  try {
    for await (const { bytes } of readChunks(source)) {
      unpackedSize += bytes.length;
      if (unpackedSize > COUNT_LIMIT) return undefined;
      for (const texts of reader.read(bytes)) count += texts.length;
    }
    for (const texts of reader.read()) count += texts.length;
    return count;
  } catch {
    return undefined;
  }
}

function checkJsonSize(bytes: number): void {
  if (bytes <= JSON_LIMIT) return;
  throw new Error(
    `it is larger than the limit of ${mebibytes(JSON_LIMIT)} for JSON; JSON Lines has no such limit`,
  );
}

/** Reads a whole input as one JSON array. */
export async function readJsonArray(source: ByteSource, settings: ReadSettings): Promise<unknown[]> {
  const { encoding, skip = 0 } = settings;
  try {
    checkJsonSize(source.size ?? 0);
    const reader = new LineReader({
      encoding: encoding && standardEncodingName(encoding),
      limit: JSON_LIMIT,
    });
    const blocks: string[][] = [];
    const read = (chunk?: Buffer): void => {
      for (const lines of reader.read(chunk)) blocks.push(lines.checked().decode());
    };
    let unpackedSize = 0;
    for await (const { bytes } of readChunks(source)) {
      unpackedSize += bytes.length;
      checkJsonSize(unpackedSize);
      read(bytes);
    }
    read();
    const lines = blocks.flat();
    if (lines.length === 0) throw new Error('it is empty; write [] for no items');
    const array = parseJson(lines.slice(skip), skip + 1, 1);
    if (Array.isArray(array)) return array;
    throw new Error('it holds one JSON value, not an array of items');
  } catch (error) {
    throw inputError(settings, error);
  }
}
