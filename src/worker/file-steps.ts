import { isDeepStrictEqual } from 'node:util';
import { isPlainData, resultFormatter } from '../files/output/formatter.js';
import { RecordError, recordParser } from '../files/records.js';
import { copyValue } from '../wire/copy.js';
import { type ChunkData, type Failure, indexAt } from '../wire/messages.js';
import { smallJsonOf } from '../wire/small-json.js';
import { withValue } from '../wire/with-value.js';
import { JsonLineReader } from './json-line-reader.js';

/** The cause is empty because the main thread parses the record again, to name its file and line. */
const UNREADABLE: Failure = { kind: 'unreadable', cause: { value: undefined } };

/** A smaller chunk does not repay the making of a pattern. */
const MIN_LINES_FOR_PATTERN = 32;

/** Remembers the latest result. Each chunk brings a copy of the same syntax. */
function cached<Syntax, Made>(make: (syntax: Syntax) => Made): (syntax: Syntax) => Made {
  let latest: { syntax: Syntax; made: Made } | undefined;
  return (syntax) => {
    if (!latest || !isDeepStrictEqual(latest.syntax, syntax)) latest = { syntax, made: make(syntax) };
    return latest.made;
  };
}

const parserFor = cached(recordParser);
const formatterFor = cached(resultFormatter);

let latestReader: JsonLineReader | undefined;

/** A reader gets faster with use, so the latest one is kept while it fits the first line of each chunk. */
function readerFor(line: string): JsonLineReader | undefined {
  if (!latestReader?.pattern.matches(line)) latestReader = JsonLineReader.like(line);
  return latestReader;
}

/** Parses a chunk's records and formats its results, to spare the main thread that work on a big file. */
export class FileSteps {
  /** Whether the latest record was so damaged that it ends the input. */
  endsInput = false;
  readonly #data: ChunkData;
  readonly #parse: ReturnType<typeof recordParser> | undefined;
  readonly #formatter: ReturnType<typeof resultFormatter> | undefined;
  readonly #lineReader: JsonLineReader | undefined;
  #prepared: unknown;

  constructor(data: ChunkData) {
    this.#data = data;
    this.#parse = data.syntax && parserFor(data.syntax);
    this.#formatter = data.output && formatterFor(data.output);
    const copiesLines = data.syntax?.format === 'jsonl' && this.#formatter?.formatJson !== undefined;
    if (copiesLines && data.items.length >= MIN_LINES_FOR_PATTERN)
      this.#lineReader = readerFor(data.items[0] as string);
  }

  /** Replaces the record at `position` with its item. Returns a failure if the task cannot run. */
  before(position: number): Failure | undefined {
    const items = this.#data.items as unknown[];
    this.endsInput = false;
    if (this.#lineReader?.pattern.matches(items[position] as string)) {
      this.#prepared = items[position];
      items[position] = this.#lineReader.parse(items[position] as string);
      return undefined;
    }
    try {
      if (this.#parse) items[position] = this.#parse(items[position] as string);
    } catch (error) {
      this.endsInput = !(error instanceof RecordError && error.failsAlone);
      return UNREADABLE;
    }
    try {
      this.#prepared = this.#formatter?.prepare(items[position]);
      return undefined;
    } catch (error) {
      return { kind: 'uncloneable', cause: { value: error } };
    }
  }

  /** What to send for a task's value. Throws if the value cannot be copied or formatted. */
  after(position: number, value: unknown): unknown {
    if (!this.#formatter) return value;
    const index = indexAt(this.#data, position);
    const formatter = this.#formatter;
    const { keepsValues } = this.#data;
    const copy = isPlainData(value) ? value : copyValue(value);
    const exactJson = keepsValues ? smallJsonOf(copy) : undefined;
    const output =
      exactJson && formatter.formatJson
        ? formatter.formatJson(index, this.#prepared, exactJson)
        : formatter.format(index, this.#prepared, copy);
    return keepsValues ? withValue(output, copy, exactJson) : output;
  }
}
