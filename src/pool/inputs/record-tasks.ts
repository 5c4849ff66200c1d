import {
  parseRecord,
  type RecordBlock,
  RecordError,
  type RecordPlace,
  type RecordSyntax,
} from '../../files/records.js';
import type { TextBlock } from '../../files/text-block.js';
import { type ReadFailure, Task } from '../../schedule/task.js';
import type { ChunkItems, ItemGroup } from '../../schedule/task-list.js';

const UNPARSED = Symbol('unparsed');

/** A task whose item travels as text. The main thread parses it only if something there asks for the item. */
export class RecordTask extends Task {
  readonly #block: RecordBlock;
  readonly #offset: number;
  #item: unknown = UNPARSED;
  #travelsAsText = true;

  constructor(index: number, block: RecordBlock, offset: number) {
    super(index, block.texts.at(offset));
    this.#block = block;
    this.#offset = offset;
  }

  /** A record that cannot be parsed is shown as its text. */
  override get item(): unknown {
    if (this.#item === UNPARSED) this.parse();
    return this.#item;
  }

  override get syntax(): RecordSyntax | undefined {
    return this.#travelsAsText ? this.#block.syntax : undefined;
  }

  override get place(): RecordPlace | undefined {
    return this.#block.placeOf(this.#offset);
  }

  override parse(): ReadFailure | undefined {
    this.#item = this.snapshot;
    try {
      this.#item = parseRecord(this.#block, this.snapshot as string);
      return undefined;
    } catch (error) {
      const failsAlone = error instanceof RecordError && error.failsAlone;
      return { error: this.#block.explain(this.#offset, error as RecordError), failsAlone };
    }
  }

  /** Makes the item itself travel, for an engine whose workers cannot parse it. */
  sendParsed(): void {
    this.snapshot = this.item;
    this.#travelsAsText = false;
  }
}

/** Consecutive records of a block. They go to a worker as the bytes that were read. */
export class RecordGroup implements ItemGroup {
  readonly firstIndex: number;
  readonly bytesEach: number;
  readonly isUnparsed: boolean;
  readonly #block: RecordBlock;
  readonly #from: number;
  readonly #texts: TextBlock;
  #lines: readonly string[] | undefined;

  constructor(block: RecordBlock, from: number, to: number, firstIndex: number) {
    this.firstIndex = firstIndex;
    this.bytesEach = Math.ceil((block.texts.endOf(to - 1) - block.texts.startOf(from)) / (to - from));
    this.isUnparsed = block.syntax.format !== 'text';
    this.#block = block;
    this.#from = from;
    this.#texts = block.texts.slice(from, to);
  }

  itemAt(offset: number): unknown {
    if (this.isUnparsed) return this.createTask(offset).item;
    this.#lines ??= this.#texts.decode();
    return this.#lines[offset];
  }

  createTask(offset: number): Task {
    return new RecordTask(this.firstIndex + offset, this.#block, this.#from + offset);
  }

  encode(from: number, to: number): ChunkItems {
    return { items: new Array(to - from), records: this.#texts.slice(from, to).encoded() };
  }
}
