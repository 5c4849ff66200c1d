import {
  RECORDS,
  type RecordBlock,
  RecordError,
  type RecordSource,
  type RecordSyntax,
  recordParser,
} from '../../files/records.js';
import { type ReadFailure, Task } from '../../schedule/task.js';
import { ItemGroup, TaskRange } from '../../schedule/task-list.js';
import { SourceInput } from './source.js';

/**
 * A bad record ends the input. A worker finds it only when later items may have started, so this thread checks each
 * record itself while that is cheap: for the first records, and while parsing is a small part of the work.
 */
const ALWAYS_CHECKED = 4096;
const PARSE_MS_PER_CHARACTER = 20e-6;
const SMALL_SHARE = 0.1;

/**
 * Where records are parsed. With `'both'`, workers get text, but this thread needs every item too. With `'journal'`,
 * it needs them only for a moment, so they still travel as ranges.
 */
export type ParseSite = 'workers' | 'journal' | 'both' | 'main';

interface ParsedBlock {
  readonly block: RecordBlock;
  readonly parse: (text: string) => unknown;
}

const UNPARSED = Symbol('unparsed');

/** A task whose item travels as text. The main thread parses it only if something there asks for the item. */
export class RecordTask extends Task {
  /** The record's place in its block. */
  readonly offset: number;
  readonly #source: ParsedBlock;
  #item: unknown = UNPARSED;

  constructor(index: number, source: ParsedBlock, offset: number) {
    super(index, source.block.texts[offset]);
    this.#source = source;
    this.offset = offset;
  }

  /** A record that cannot be parsed is shown as its text. */
  override get item(): unknown {
    if (this.#item === UNPARSED) this.parse();
    return this.#item;
  }

  override get syntax(): RecordSyntax {
    return this.#source.block.syntax;
  }

  override parse(): ReadFailure | undefined {
    const { block, parse } = this.#source;
    this.#item = this.snapshot;
    try {
      this.#item = parse(this.snapshot as string);
      return undefined;
    } catch (error) {
      const failsAlone = error instanceof RecordError && error.failsAlone;
      return { error: block.explain(this.offset, error as RecordError), failsAlone };
    }
  }
}

/** The records of a file. This thread only passes their texts on, so that the workers do the parsing. */
export class RecordInput extends SourceInput {
  readonly origin = 'source';
  readonly #records: RecordSource;
  readonly #site: ParseSite;
  readonly #laneCount: number;
  #blocks: AsyncIterator<RecordBlock> | undefined;
  #current: ParsedBlock | undefined;
  #offset = 0;
  #fetching = false;
  /** The least time that tasks have taken. The latest time would rise whenever the machine is busy. */
  #quickestTaskMs = Infinity;
  #estimatedTotal: number | undefined;

  constructor(records: RecordSource, total: number | undefined, site: ParseSite, laneCount: number) {
    super(total);
    this.#records = records;
    this.#site = site;
    this.#laneCount = laneCount;
  }

  get estimatedTotal(): number | undefined {
    return this.#estimatedTotal;
  }

  override read(): void {
    this.#quickestTaskMs = Math.min(this.#quickestTaskMs, this.consumer.taskMs ?? Infinity);
    super.read();
  }

  /** A bad record ends the input while its file is still open, so an input that has ended is released too. */
  override close(): Promise<void> {
    return super.close() ?? this.release();
  }

  protected readNext(): boolean {
    const current = this.#current;
    if (!current || this.#offset === current.block.texts.length) {
      if (!this.#fetching) void this.#fetch();
      return false;
    }
    if (this.#site === 'journal' && this.#giveParsedRange(current)) return true;
    if (!this.#shouldCheck(current.block.texts[this.#offset])) {
      this.giveRange(this.#nextRange(current));
      return true;
    }
    const record = new RecordTask(this.count, current, this.#offset++);
    const failure = record.parse();
    if (failure && !failure.failsAlone) throw failure.error;
    const task = this.#site === 'main' ? new Task(record.index, record.item) : record;
    if (failure) task.rejection = { kind: 'threw', cause: { value: failure.error } };
    this.give(task);
    return true;
  }

  protected override async release(): Promise<void> {
    const closing = this.#blocks?.return?.().catch(() => {});
    // An async iterator closes only after its pending read, which may never end.
    if (!this.#fetching) await closing;
  }

  /** Gives the records before the next bad one, with their items. Returns false if the next record is bad. */
  #giveParsedRange(source: ParsedBlock): boolean {
    const { block, parse } = source;
    const end = Math.min(block.texts.length, this.#offset + this.consumer.readLimit - this.count);
    const items: unknown[] = [];
    try {
      for (let offset = this.#offset; offset < end; offset++) items.push(parse(block.texts[offset]));
    } catch {
      // The bad record gets a task, which explains the error.
    }
    if (items.length > 0) this.giveRange(this.#nextRange(source, items.length), items);
    return items.length > 0;
  }

  /** The rest of the block, as far as it may be read. */
  #nextRange(source: ParsedBlock, maxLength = Infinity): TaskRange {
    const { texts } = source.block;
    const from = this.#offset;
    const firstIndex = this.count - from;
    const to = Math.min(texts.length, from + maxLength, this.consumer.readLimit - firstIndex);
    let characters = 0;
    for (let offset = from; offset < to; offset++) characters += texts[offset].length;
    const bytesEach = Math.ceil(characters / (to - from));
    const createTask = (index: number, offset: number): Task => new RecordTask(index, source, offset);
    this.#offset = to;
    return new TaskRange(new ItemGroup(texts, firstIndex, bytesEach, createTask), from, to);
  }

  #shouldCheck(text: string): boolean {
    if (this.#site !== 'workers' || this.count < ALWAYS_CHECKED) return true;
    const parseMs = text.length * PARSE_MS_PER_CHARACTER;
    return parseMs * this.#laneCount < SMALL_SHARE * this.#quickestTaskMs;
  }

  async #fetch(): Promise<void> {
    this.#fetching = true;
    try {
      this.#blocks ??= this.#records[RECORDS]()[Symbol.asyncIterator]();
      const { done, value: block } = await this.#blocks.next();
      if (done) this.end();
      else this.#begin(block);
    } catch (reason) {
      this.end({ reason });
    }
    this.#fetching = false;
    this.consumer.onChange();
  }

  #begin(block: RecordBlock): void {
    const previous = this.#current;
    const parse = previous?.block.syntax === block.syntax ? previous.parse : recordParser(block.syntax);
    this.#current = { block, parse };
    this.#offset = 0;
    if (block.fraction) this.#estimatedTotal = (this.count + block.texts.length) / block.fraction;
  }
}
