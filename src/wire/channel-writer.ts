import type { Counts } from '../display/job/counters.js';
import { contentOf, isRow, type Output } from '../files/output/outputs.js';
import { type Bytes, Tag } from './format.js';
import type { TaskDetails } from './messages.js';
import { Packer, sizeOf } from './pack.js';
import { type Attachments, copyOf } from './packed-value.js';
import {
  type Envelope,
  FLAGS_OFFSET,
  Flag,
  HEADER_BYTES,
  LENGTH_OFFSET,
  MAX_LOGGED_BYTES,
  SEQUENCE_OFFSET,
  WEIGHT_OFFSET,
} from './record-format.js';
import { localShapes } from './shapes.js';
import { needRoom } from './stack-room.js';

/** The two routes by which a record can travel. */
export interface RecordRoutes {
  /**
   * Appends a record to a log that the reader can read even if the writer then blocks or dies. An urgent record is
   * read at once, and any other within a few ms. Returns false if the record has to be posted instead.
   */
  append(bytes: Bytes, start: number, length: number, isUrgent: boolean): boolean;
  /** Throws, with nothing sent, if an attachment cannot be sent. */
  post(envelope: Envelope, attachments: Attachments | undefined): void;
}

/** The outcome of one task, as its worker sends it. */
export interface TaskResult {
  /** A scalar or a packed value. */
  readonly value: unknown;
  readonly output: Output | undefined;
  readonly counts: Counts | undefined;
  readonly startedAt: number;
  readonly ms: number;
  readonly copyMs: number;
  readonly usedIndex: boolean;
  readonly details: TaskDetails | undefined;
}

/** Roughly the memory that a result takes. */
export const sizeOfResult = ({ value, output }: TaskResult): number =>
  sizeOf(value) + (output === undefined ? 0 : contentOf(output).length);

export interface ChunkEnd {
  readonly ms: number;
  /** Whether the worker will start no further task, and asks to be replaced. */
  readonly isSpent: boolean;
}

/** The sending end of a one-way, ordered channel. */
export class ChannelWriter<Message> {
  readonly #routes: RecordRoutes;
  readonly #packer = new Packer();
  #sequence = 0;
  #shapesSent = 0;
  #rowShape: string | undefined;

  constructor(routes: RecordRoutes) {
    this.#routes = routes;
  }

  /** Throws, with nothing sent, if the message cannot be sent. */
  send(message: Message, weight = 0): void {
    const packer = begin(this.#packer, Flag.message);
    packer.message(message);
    this.#commit(packer, weight, true);
  }

  /** Sends a result, the end of its chunk, or both. Throws, with nothing sent, if the result cannot be sent. */
  sendResult(
    chunkId: number,
    result: TaskResult | undefined,
    end: ChunkEnd | undefined,
    weight: number,
    isUrgent: boolean,
  ): void {
    const packer = begin(this.#packer, flagsOf(result, end));
    const rowShape = isRow(result?.output) ? result.output.shape : undefined;
    packer.uint32(chunkId);
    if (result) {
      packer.float64(result.startedAt);
      packer.float64(result.ms);
      packer.message(result.value);
      if (result.output !== undefined) writeOutput(packer, contentOf(result.output));
      if (rowShape) packer.message(rowShape === this.#rowShape ? undefined : rowShape);
      if (result.counts) writeCounts(packer, result.counts);
      if (result.details) packer.message(result.details);
      if (result.copyMs) packer.float64(result.copyMs);
    }
    if (end) packer.float64(end.ms);
    this.#commit(packer, weight, isUrgent);
    if (rowShape) this.#rowShape = rowShape;
  }

  #commit(packer: Packer, weight: number, isUrgent: boolean): void {
    if (this.#shapesSent < localShapes.length) this.#sendShapes();
    this.#write(packer, weight, isUrgent);
  }

  #write(packer: Packer, weight: number, isUrgent: boolean): void {
    try {
      const { bytes, start, attachments } = packer;
      const length = packer.end - start;
      bytes.view.setInt32(start + SEQUENCE_OFFSET, this.#sequence, true);
      bytes.view.setInt32(start + LENGTH_OFFSET, length, true);
      bytes.view.setInt32(start + WEIGHT_OFFSET, weight, true);
      if (attachments || length > MAX_LOGGED_BYTES || !this.#routes.append(bytes, start, length, isUrgent)) {
        needRoom();
        const record = copyOf(bytes.buffer.subarray(start, packer.end));
        this.#routes.post({ type: 'envelope', record, attachments: attachments?.values }, attachments);
      }
      this.#sequence = (this.#sequence + 1) | 0;
    } finally {
      packer.restart(false);
    }
  }

  #sendShapes(): void {
    const packer = begin(new Packer(1024), Flag.shapes);
    packer.message(localShapes.slice(this.#shapesSent).map(({ keys }) => keys));
    this.#write(packer, 0, false);
    this.#shapesSent = localShapes.length;
  }
}

function begin(packer: Packer, flags: number): Packer {
  // A record that could not be packed may have left bytes behind.
  packer.restart(false);
  const at = packer.reserve(HEADER_BYTES);
  packer.bytes.view.setInt32(at + FLAGS_OFFSET, flags, true);
  return packer;
}

/** Writes what packing a `Buffer` of the output would, but encodes a short text in place. */
function writeOutput(packer: Packer, output: string | Uint8Array): void {
  if (typeof output !== 'string')
    packer.message(Buffer.from(output.buffer, output.byteOffset, output.length));
  else if (3 * output.length < MAX_LOGGED_BYTES) packer.utf8(Tag.buffer, output);
  else packer.message(Buffer.from(output));
}

function writeCounts(packer: Packer, counts: Counts): void {
  packer.uint32(counts.length);
  for (const [name, amount] of counts) {
    packer.message(name);
    packer.float64(amount);
  }
}

function flagsOf(result: TaskResult | undefined, end: ChunkEnd | undefined): number {
  let flags = 0;
  if (result) flags |= Flag.result;
  if (result?.output !== undefined) flags |= Flag.hasOutput;
  if (isRow(result?.output)) flags |= Flag.hasRowShape;
  if (result?.counts) flags |= Flag.hasCounts;
  if (result?.usedIndex) flags |= Flag.usedIndex;
  if (result?.details) flags |= Flag.hasDetails;
  if (result?.copyMs) flags |= Flag.hasCopyMs;
  if (end) flags |= Flag.endsChunk;
  if (end?.isSpent) flags |= Flag.isSpent;
  return flags;
}
