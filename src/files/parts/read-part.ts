import { check } from '../../base/check.js';
import type { TaskJob } from '../../display/job/types.js';
import { RowCutter } from '../csv/rows.js';
import { lineCutter } from '../cutter.js';
import { inputError, LineError, RecordError } from '../errors.js';
import { isBlank, LineReader } from '../lines.js';
import { type FilePart, isFilePart } from '../part-bytes.js';
import { type RecordSyntax, recordParser } from '../records.js';
import type { TextBlock } from '../text-block.js';
import { PlainLines } from './plain-lines.js';
import { countLinesBefore, readRangeInChunks, type TextFile } from './ranges.js';

/** A part with the fields that only `readPart` needs. */
export interface ReadablePart extends FilePart, TextFile {
  readonly syntax: RecordSyntax;
}

/**
 * Reads the items in a part from `splitFile`, synchronously. With a `job`, it moves the job's bar in bytes, and stops
 * when the task is cancelled. It throws at a bad record, and if the file has changed since it was split.
 */
export function readPart<Item = unknown>(part: FilePart, job?: TaskJob): Iterable<Item> {
  check('part', part, ['a part from splitFile', isFilePart]);
  return { [Symbol.iterator]: () => new PartIterator<Item>(part as ReadablePart, job) };
}

/** Cuts a part into records, from `start` on. Line numbers count from there. */
function* cutRecords(
  part: ReadablePart,
  start: number,
  onRead: (bytes: number) => void,
): Generator<TextBlock, undefined> {
  const { syntax, encoding, end } = part;
  const lines = new LineReader({ encoding, linesBefore: 0 });
  const cutter = syntax.format === 'csv' ? new RowCutter(syntax) : lineCutter(isBlank);
  for (const chunk of readRangeInChunks(part, start, end)) {
    onRead(chunk.length);
    for (const block of lines.read(chunk)) yield* cutter.cut(block.checked());
  }
  for (const block of lines.read()) yield* cutter.cut(block.checked());
  yield* cutter.end();
}

/** This is a class because V8 can inline its `next` into the user's loop, which it cannot do for a generator. */
class PartIterator<Item> implements Iterator<Item, undefined> {
  readonly #part: ReadablePart;
  readonly #job: TaskJob | undefined;
  readonly #parse: (text: string) => unknown;
  #plainLines: PlainLines | undefined;
  /** Where the records start that `#plainLines` did not read. */
  #recordsStart: number;
  #blocks: Iterator<TextBlock, undefined> | undefined;
  #block: TextBlock | undefined;
  #texts: readonly string[] = [];
  #offset = 0;

  constructor(part: ReadablePart, job: TaskJob | undefined) {
    const { syntax, encoding, start, end } = part;
    this.#part = part;
    this.#job = job;
    this.#parse = recordParser(syntax);
    this.#recordsStart = start;
    if (syntax.format === 'text' && encoding === 'utf-8')
      this.#plainLines = new PlainLines(part, start, end, this.#onRead);
    job?.update({ unit: 'bytes', target: end - start, value: 0 });
  }

  next(): IteratorResult<Item, undefined> {
    let value: unknown;
    try {
      value = this.#plainLines?.next() ?? this.#nextRecord();
    } catch (error) {
      throw this.#job?.aborted ? this.#job.signal.reason : this.#explain(error);
    }
    // No item is `undefined`. With a single object literal, V8 need not allocate the result.
    return { done: value === undefined, value } as IteratorResult<Item, undefined>;
  }

  readonly #onRead = (bytes: number): void => {
    if (this.#job?.aborted) throw this.#job.signal.reason;
    this.#job?.tick(bytes);
  };

  #nextRecord(): unknown {
    if (!this.#blocks) {
      this.#recordsStart = this.#plainLines?.position ?? this.#recordsStart;
      this.#plainLines = undefined;
      this.#blocks = cutRecords(this.#part, this.#recordsStart, this.#onRead);
    }
    while (this.#offset === this.#texts.length) {
      this.#block = this.#blocks.next().value;
      if (!this.#block) return undefined;
      this.#texts = this.#block.checked().decode();
      this.#offset = 0;
    }
    return this.#parse(this.#texts[this.#offset++]);
  }

  #explain(error: unknown): Error {
    const label = { name: this.#part.path };
    if (!(error instanceof RecordError || error instanceof LineError)) return inputError(label, error);
    const line =
      error instanceof LineError ? error.line : (this.#block as TextBlock).lineOf(this.#offset - 1);
    try {
      return inputError(
        label,
        new LineError(countLinesBefore(this.#part, this.#recordsStart) + line, error.message),
      );
    } catch (changed) {
      return inputError(label, changed);
    }
  }
}
