import { resolve } from 'node:path';
import { fileSource } from './bytes.js';
import { librarySettings, READ_RULES, type ReadOptions } from './options.js';
import { readJsonArray, readRecordBlocks } from './read.js';
import { recordSource } from './records.js';

/**
 * Reads a file's items as they are needed: lines, JSON values or the rows of a table, from plain text or gzip. Pass the
 * result straight to `map` or `stream`, and the workers do the parsing. Each iteration reads the file again.
 */
export function readItems<Item = unknown>(
  path: string | URL,
  options: ReadOptions = {},
): AsyncIterable<Item> {
  const settings = librarySettings(path, options, READ_RULES);
  const file = resolve(settings.name);
  if (settings.format !== 'json') {
    return recordSource(async function* (after) {
      yield* readRecordBlocks(fileSource(file, settings), { ...settings, after });
    });
  }
  return {
    async *[Symbol.asyncIterator]() {
      yield* (await readJsonArray(fileSource(file, settings), settings)) as Item[];
    },
  };
}
