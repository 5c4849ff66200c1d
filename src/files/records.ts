// The main thread only finds where a file's records start and end. Workers decode and parse them.
// Workers load this file, so it must not import stream or zlib code.
import { rowParser, type TableSyntax } from './csv/row-parser.js';
import { hasInvalidBytes, showInvalidBytes } from './encoding.js';
import { RecordError } from './errors.js';
import { parseJsonLine } from './json.js';
import type { TextBlock, TextPlace } from './text-block.js';

export { RecordError };

/** Plain data that says how to parse the records of one file. `'names'` are the entries of a NUL-separated list. */
export type RecordSyntax =
  | { readonly format: 'text' | 'names' }
  | { readonly format: 'jsonl'; readonly onBadLine?: 'fail' }
  | TableSyntax;

/** Where a record starts. */
export interface RecordPlace extends TextPlace {
  /** The file as the user named it. */
  readonly name: string;
}

/** Consecutive records of one file. A block is never empty. */
export interface RecordBlock {
  /** The same object for all blocks of one file. */
  readonly syntax: RecordSyntax;
  /** Exactly one text for each item. A row of a table is one text, even if it spans lines. */
  readonly texts: TextBlock;
  /** Where the record at `offset` starts, if it comes from a line. */
  placeOf(offset: number): RecordPlace | undefined;
  /** The share of the input's bytes read up to the end of this block, if the input's size is known. */
  readonly fraction: number | undefined;
  /** The error to show for the record at `offset`, which names the file and the line. */
  explain(offset: number, error: RecordError): Error;
}

export const RECORDS: unique symbol = Symbol.for('threadboard.records');

/** Items that can also be read as unparsed records. Plain iteration parses them on this thread. */
export interface RecordSource<Item = unknown> extends AsyncIterable<Item> {
  /** With `after`, it starts with the record that follows that one. */
  [RECORDS](after?: RecordPlace): AsyncIterable<RecordBlock>;
}

export const isRecordSource = (input: object): input is RecordSource => RECORDS in input;

function parseName(text: string): string {
  if (!hasInvalidBytes(text)) return text;
  const reason = `the name ${showInvalidBytes(text)} is not UTF-8, so it cannot be passed on; rename the file`;
  throw new RecordError(reason, true);
}

function parseOrFailAlone(text: string, onUnusual?: () => void): unknown {
  try {
    return parseJsonLine(text, onUnusual);
  } catch (error) {
    throw new RecordError((error as RecordError).message, true);
  }
}

/** Turns a record's text into its item, or throws a `RecordError`. The item is plain data, unless it calls `onUnusual`. */
export type RecordParser = (text: string, onUnusual?: () => void) => unknown;

/** Make one parser and use it for many records. */
export function recordParser(syntax: RecordSyntax): RecordParser {
  switch (syntax.format) {
    case 'text':
      return (text) => text;
    case 'names':
      return parseName;
    case 'jsonl':
      return syntax.onBadLine === 'fail' ? parseOrFailAlone : parseJsonLine;
    case 'csv':
      return rowParser(syntax);
  }
}

const parsers = new WeakMap<RecordSyntax, ReturnType<typeof recordParser>>();

/** Turns one of a block's texts into its item, or throws a `RecordError`. */
export function parseRecord({ syntax, texts }: RecordBlock, text: string): unknown {
  if (texts.origin.problem) throw new RecordError(texts.origin.problem, true);
  let parse = parsers.get(syntax);
  if (!parse) {
    parse = recordParser(syntax);
    parsers.set(syntax, parse);
  }
  return parse(text);
}

/** Makes a source of the blocks that `readBlocks` yields. Plain iteration throws at the first bad record. */
export function recordSource<Item>(readBlocks: RecordSource[typeof RECORDS]): RecordSource<Item> {
  return {
    [RECORDS]: readBlocks,
    async *[Symbol.asyncIterator]() {
      for await (const block of readBlocks()) {
        for (const [offset, text] of block.texts.decode().entries()) {
          let item: Item;
          try {
            item = parseRecord(block, text) as Item;
          } catch (error) {
            throw block.explain(offset, error as RecordError);
          }
          yield item;
        }
      }
    },
  };
}
