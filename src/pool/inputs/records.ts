import {
  parseRecord,
  RECORDS,
  type RecordBlock,
  type RecordPlace,
  type RecordSource,
} from '../../files/records.js';
import type { Resumed } from '../../schedule/options.js';
import { TaskList } from '../../schedule/task-list.js';
import { RecordGroup, RecordTask } from './record-tasks.js';
import { SourceInput } from './source.js';

/**
 * A bad record ends the input. A worker finds it only when later items may have started, so this thread checks each
 * record itself while that is cheap: at the start of the input, and while parsing is a small part of the work.
 */
const ALWAYS_CHECKED = { records: 4096, bytes: 2 ** 20 };
const PARSE_MS_PER_BYTE = 20e-6;
const SMALL_SHARE = 0.1;

/**
 * Where records are parsed. With `'both'`, workers get text, but this thread needs every item too. With `'journal'`,
 * it needs them only for a moment, so they still travel as ranges.
 */
export type ParseSite = 'workers' | 'journal' | 'both' | 'main';

/** The records of a file. This thread only passes their bytes on, so that the workers do the parsing. */
export class RecordInput extends SourceInput {
  readonly origin = 'source';
  readonly #records: RecordSource;
  readonly #after: RecordPlace | undefined;
  readonly #site: ParseSite;
  readonly #laneCount: number;
  #blocks: AsyncIterator<RecordBlock> | undefined;
  #block: RecordBlock | undefined;
  readonly #checked = { records: 0, bytes: 0 };
  #offset = 0;
  #fetching = false;
  /** The least time that tasks have taken. The latest time would rise whenever the machine is busy. */
  #quickestTaskMs = Infinity;
  #estimatedTotal: number | undefined;

  constructor(
    records: RecordSource,
    total: number | undefined,
    site: ParseSite,
    laneCount: number,
    resumed?: Resumed,
  ) {
    super(total, resumed?.count);
    this.#after = resumed?.last;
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
    const block = this.#block;
    if (!block || this.#offset === block.texts.length) {
      if (!this.#fetching) void this.#fetch();
      return false;
    }
    const needsTask = this.#site === 'both' || this.#site === 'main' || block.texts.origin.problem;
    const gaveRange = !needsTask && this.#giveRange(block);
    if (!gaveRange) this.#giveTask(block);
    return true;
  }

  protected override async release(): Promise<void> {
    const closing = this.#blocks?.return?.().catch(() => {});
    // An async iterator closes only after its pending read, which may never end.
    if (!this.#fetching) await closing;
  }

  /** Gives as much of the block as may be read. Returns false if it has checked the next record, and found it bad. */
  #giveRange(block: RecordBlock): boolean {
    const { readLimit, chunkSize } = this.consumer;
    const from = this.#offset;
    let to = Math.min(block.texts.length, from + readLimit - this.count);
    let items: unknown[] | undefined;
    if (this.#site === 'journal') items = this.#parseGoodRecords(block, to);
    else if (this.#shouldCheck(block)) items = this.#parseGoodRecords(block, Math.min(to, from + chunkSize));
    if (items) to = from + items.length;
    if (to === from) return false;
    this.#offset = to;
    this.giveRange(TaskList.range(new RecordGroup(block, from, to, this.count), to - from), items);
    return true;
  }

  #giveTask(block: RecordBlock): void {
    const task = new RecordTask(this.count, block, this.#offset++);
    const failure = task.parse();
    if (failure && !failure.failsAlone) throw failure.error;
    if (failure) task.rejection = { kind: 'threw', cause: { value: failure.error } };
    if (this.#site === 'main') task.sendParsed();
    this.give(task);
  }

  /** The items of the next records, up to offset `to` or the first bad record. */
  #parseGoodRecords(block: RecordBlock, to: number): unknown[] {
    const items: unknown[] = [];
    try {
      for (const text of block.texts.slice(this.#offset, to).decode()) {
        items.push(parseRecord(block, text));
        this.#checked.records++;
        this.#checked.bytes += text.length;
      }
    } catch {
      // The bad record gets a task, which explains the error.
    }
    return items;
  }

  #shouldCheck({ syntax, texts }: RecordBlock): boolean {
    if (syntax.format === 'text') return false;
    const { records, bytes } = this.#checked;
    if (records < ALWAYS_CHECKED.records && bytes < ALWAYS_CHECKED.bytes) return true;
    const parseMs = (texts.bytes.length / texts.length) * PARSE_MS_PER_BYTE;
    return parseMs * this.#laneCount < SMALL_SHARE * this.#quickestTaskMs;
  }

  async #fetch(): Promise<void> {
    this.#fetching = true;
    try {
      this.#blocks ??= this.#records[RECORDS](this.#after)[Symbol.asyncIterator]();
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
    this.#block = block;
    this.#offset = 0;
    if (block.fraction) this.#estimatedTotal = (this.count + block.texts.length) / block.fraction;
  }
}
