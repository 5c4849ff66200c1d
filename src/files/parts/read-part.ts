import { check } from '../../base/check.js';
import type { TaskJob } from '../../job/types.js';
import { RowCutter } from '../csv/rows.js';
import { lineCutter, type RecordTexts } from '../cutter.js';
import { inputError, LineError, RecordError } from '../errors.js';
import { isBlank, LineReader } from '../lines.js';
import { type FilePart, isFilePart } from '../part-bytes.js';
import { type RecordSyntax, recordParser } from '../records.js';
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

/** Line numbers count from the start of the part. */
function* cutPart(part: ReadablePart, job: TaskJob | undefined): Generator<RecordTexts, undefined> {
  const { syntax, encoding, start, end } = part;
  const lines = new LineReader({ encoding, linesBefore: 0 });
  const cutter = syntax.format === 'csv' ? new RowCutter(syntax.delimiter) : lineCutter(isBlank);
  job?.update({ unit: 'bytes', target: end - start, value: 0 });
  for (const chunk of readRangeInChunks(part, start, end)) {
    for (const block of lines.read(chunk)) yield* cutter.cut(block);
    job?.tick(chunk.length);
  }
  for (const block of lines.read()) yield* cutter.cut(block);
  yield* cutter.end();
}

/** This is a class because V8 can inline its `next` into the user's loop, while a generator would double the cost of a line. */
class PartIterator<Item> implements Iterator<Item, undefined> {
  readonly #part: ReadablePart;
  readonly #job: TaskJob | undefined;
  readonly #parse: (text: string) => unknown;
  readonly #blocks: Iterator<RecordTexts, undefined>;
  #block: RecordTexts = { texts: [], lineOf: () => 0 };
  #offset = 0;

  constructor(part: ReadablePart, job: TaskJob | undefined) {
    this.#part = part;
    this.#job = job;
    this.#parse = recordParser(part.syntax);
    this.#blocks = cutPart(part, job);
  }

  next(): IteratorResult<Item, undefined> {
    const done = this.#offset === this.#block.texts.length && !this.#readBlock();
    // With a single object literal, V8 need not allocate the result.
    return { done, value: done ? undefined : this.#parseNext() } as IteratorResult<Item, undefined>;
  }

  #parseNext(): unknown {
    try {
      return this.#parse(this.#block.texts[this.#offset++]);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /** Moves on to the next block that has records. Returns false at the end of the part. */
  #readBlock(): boolean {
    if (this.#job?.aborted) throw this.#job.signal.reason;
    try {
      let block = this.#blocks.next().value;
      while (block?.texts.length === 0) block = this.#blocks.next().value;
      if (!block) return false;
      this.#block = block;
      this.#offset = 0;
      return true;
    } catch (error) {
      throw this.#explain(error);
    }
  }

  #explain(error: unknown): Error {
    const label = { name: this.#part.path };
    if (!(error instanceof RecordError || error instanceof LineError)) return inputError(label, error);
    const line = error instanceof LineError ? error.line : this.#block.lineOf(this.#offset - 1);
    try {
      return inputError(
        label,
        new LineError(countLinesBefore(this.#part, this.#part.start) + line, error.message),
      );
    } catch (changed) {
      return inputError(label, changed);
    }
  }
}
