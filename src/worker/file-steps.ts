import { isPlainData, resultFormatter } from '../files/output/formatter.js';
import type { Output } from '../files/output/outputs.js';
import { RecordError, type RecordParser, recordParser } from '../files/records.js';
import { TextCursor } from '../files/text-block.js';
import { copyValue } from '../wire/copy.js';
import { type ChunkData, type Failure, indexAt } from '../wire/messages.js';
import { forJournal } from '../wire/small-json.js';

/** The cause is empty because the main thread parses the record again, to name its file and line. */
const UNREADABLE: Failure = { kind: 'unreadable', cause: { value: undefined } };

/** Remembers the latest result. Each chunk brings a copy of the same syntax. */
function cached<Syntax, Made>(make: (syntax: Syntax) => Made): (syntax: Syntax) => Made {
  let latest: { json: string; made: Made } | undefined;
  return (syntax) => {
    const json = JSON.stringify(syntax);
    if (latest?.json !== json) latest = { json, made: make(syntax) };
    return latest.made;
  };
}

const parserFor = cached(recordParser);
const formatterFor = cached(resultFormatter);

/** Decodes and parses a chunk's records and formats its results, so that the main thread only moves bytes. */
export class FileSteps {
  /** Whether the latest record was so damaged that it ends the input. */
  endsInput = false;
  /** What `parse` has made of the latest record. */
  item: unknown;
  /** What `format` has made of the latest task's result. */
  output: Output | undefined;
  readonly #data: ChunkData;
  readonly #items: unknown[];
  readonly #texts: { at(position: number): unknown };
  readonly #parse: RecordParser | undefined;
  readonly #formatter: ReturnType<typeof resultFormatter> | undefined;
  #prepared: unknown;
  /** Whether the latest item is known to be plain data, which saves the formatter a walk through it. */
  #isItemPlain = false;
  readonly #onUnusual = (): void => {
    this.#isItemPlain = false;
  };

  constructor(data: ChunkData) {
    this.#data = data;
    this.#items = data.items as unknown[];
    this.#texts = data.records ? new TextCursor(data.records) : data.items;
    this.#parse = data.syntax && parserFor(data.syntax);
    this.#formatter = data.output && formatterFor(data.output);
  }

  /** Sets `item`. Returns a failure if the task at `position` cannot run. */
  parse(position: number): Failure | undefined {
    this.endsInput = false;
    this.output = undefined;
    this.#isItemPlain = this.#parse !== undefined;
    let item = this.#texts.at(position);
    try {
      if (this.#parse) item = this.#parse(item as string, this.#onUnusual);
    } catch (error) {
      this.endsInput = !(error instanceof RecordError && error.failsAlone);
      return UNREADABLE;
    }
    this.item = item;
    // A label needs only a scalar. An object is not kept, because it is cheapest to collect while it is young.
    this.#items[position] = typeof item === 'object' ? undefined : item;
    try {
      this.#prepared = this.#formatter?.prepare(item, this.#isItemPlain);
      return undefined;
    } catch (error) {
      return { kind: 'uncloneable', cause: { value: error } };
    }
  }

  /** Sets `output`, and returns the value that must still be sent. Throws if the value cannot be copied or formatted. */
  format(position: number, value: unknown): unknown {
    if (!this.#formatter) return value;
    const isPlain = isPlainData(value);
    const copy = isPlain ? value : copyValue(value);
    this.output = this.#formatter.format(indexAt(this.#data, position), this.#prepared, copy, isPlain);
    return this.#data.keepsValues ? forJournal(copy) : undefined;
  }
}
