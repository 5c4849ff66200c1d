import { type OutputSyntax, resultFormatter } from '../../files/output/formatter.js';
import { isFilePart } from '../../files/part-bytes.js';
import { type RecordSyntax, recordParser } from '../../files/records.js';
import { anyNamedFile, hashFirstSegment } from '../files/guess.js';
import { ItemKey, keyOfValue } from '../key.js';

const KEY_WORDS = 4;

export interface SummaryRequest {
  readonly syntax: RecordSyntax;
  readonly texts: readonly string[];
  /** Whether any string of an item may name a file. */
  readonly guessesFiles: boolean;
  /** Set if stored results are going to be formatted. */
  readonly output: OutputSyntax | undefined;
}

/** All that a journal needs to know about a block of records, so that the main thread does not have to parse them. */
export interface BlockSummary {
  /** Four words for each record. */
  readonly keys: Int32Array;
  /** A `hashFirstSegment` of every string that may name a file. */
  readonly names: Int32Array;
  /** The names of record `n` lie between `nameStarts[n]` and `nameStarts[n + 1]`. */
  readonly nameStarts: Int32Array;
  /** What the formatter's `prepare` returns for each record, or `null` where that is the record's own text. */
  readonly prepared: readonly unknown[] | undefined;
}

/** Returns `undefined` if a record cannot be summarized, such as a bad one. The main thread then parses the block. */
export function summarize({ syntax, texts, guessesFiles, output }: SummaryRequest): BlockSummary | undefined {
  const parse = recordParser(syntax);
  const formatter = output && resultFormatter(output);
  const keys = new Int32Array(texts.length * KEY_WORDS);
  const nameStarts = new Int32Array(texts.length + 1);
  const names: number[] = [];
  const prepared: unknown[] = [];

  function addItem(text: string): ItemKey {
    const item = parse(text);
    if (isFilePart(item)) throw new Error('a part has a file of its own to check');
    if (guessesFiles) for (const path of anyNamedFile(item)) names.push(hashFirstSegment(path));
    if (formatter) {
      const part = formatter.prepare(item);
      prepared.push(part === text ? null : part);
    }
    return keyOfValue(item, true);
  }

  try {
    for (let offset = 0; offset < texts.length; offset++) {
      const key = addItem(texts[offset]);
      keys[offset * KEY_WORDS] = key.word0;
      keys[offset * KEY_WORDS + 1] = key.word1;
      keys[offset * KEY_WORDS + 2] = key.word2;
      keys[offset * KEY_WORDS + 3] = key.word3;
      nameStarts[offset + 1] = names.length;
    }
  } catch {
    return undefined;
  }
  return { keys, names: Int32Array.from(names), nameStarts, prepared: formatter && prepared };
}

export function keyOfRecord({ keys }: BlockSummary, offset: number): ItemKey {
  const at = offset * KEY_WORDS;
  return new ItemKey(keys[at], keys[at + 1], keys[at + 2], keys[at + 3]);
}
