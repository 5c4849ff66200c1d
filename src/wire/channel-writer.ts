import type { Counts } from '../display/job/counters.js';
import { contentOf, isRow, type Output } from '../files/output/outputs.js';
import { Bytes, NO_BYTES } from './format.js';
import type { TaskDetails } from './messages.js';
import { ATTACH_BYTES, Packer, sizeOf } from './pack.js';
import { type Attachments, copyOf } from './packed-value.js';
import {
  CHUNK_ID_OFFSET,
  type Envelope,
  FLAGS_OFFSET,
  Flag,
  HEADER_BYTES,
  LENGTH_OFFSET,
  MAX_LOGGED_BYTES,
  MS_OFFSET,
  RESULT_HEADER_BYTES,
  RESULT_WEIGHT,
  SEQUENCE_OFFSET,
  STARTED_AT_OFFSET,
  WEIGHT_OFFSET,
} from './record-format.js';
import { localShapes } from './shapes.js';
import { needRoom } from './stack-room.js';

/** Memory in which records are written, each in its turn. */
export interface RecordSpace {
  readonly bytes: Bytes;
  /** The greatest length of a record. */
  readonly recordBytes: number;
  /** The offset at which the next record is to be written, or -1 if there is no room. */
  reserve(): number;
}

/** Space that each record uses again, for a log that is not in memory. */
export const scratchSpace = (): RecordSpace => ({
  bytes: new Bytes(new ArrayBuffer(MAX_LOGGED_BYTES)),
  recordBytes: MAX_LOGGED_BYTES,
  reserve: () => 0,
});

/** The two routes by which a record can travel. */
export interface RecordRoutes {
  readonly log: RecordSpace;
  /**
   * Adds the reserved record, up to `end`, to those that the reader can read even if the writer then blocks or dies. An
   * urgent record is read at once, and any other within a few ms. Returns false if it has to be posted instead.
   */
  publish(end: number, isUrgent: boolean): boolean;
  /** Throws, with nothing sent, if an attachment cannot be sent. */
  post(envelope: Envelope, attachments: Attachments | undefined): void;
}

/** The outcome of one task, as its worker sends it. */
export interface TaskResult {
  /** A scalar or a packed value. */
  readonly value: unknown;
  readonly output: Output | undefined;
  readonly startedAt: number;
  readonly ms: number;
}

export interface ChunkEnd {
  readonly ms: number;
  /** Whether the worker will start no further task, and asks to be replaced. */
  readonly isSpent: boolean;
}

/** What goes with only a few results. */
export interface ResultExtras {
  readonly usedIndex?: boolean;
  readonly counts?: Counts | undefined;
  readonly details?: TaskDetails | undefined;
  readonly copyMs?: number;
  readonly end?: ChunkEnd | undefined;
}

/** Weights are added in 32 bits. */
export const MAX_WEIGHT = 2 ** 30;

/** The sending end of a one-way, ordered channel. It writes each record straight into the log, if it fits there. */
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
    this.#begin(HEADER_BYTES).message(message);
    this.#commit(Flag.message, weight, true);
  }

  /** Returns the weight of what it has sent. Throws, with nothing sent, if the result cannot be sent. */
  sendResult(
    chunkId: number,
    result: TaskResult,
    extras: ResultExtras | undefined,
    isUrgent: boolean,
  ): number {
    const { value, output } = result;
    const packer = this.#beginResult(chunkId, result.startedAt, result.ms);
    let flags = Flag.result;
    let size = 0;
    if (value !== undefined) {
      flags |= Flag.hasValue;
      size += sizeOf(value);
      packer.message(value);
    }
    if (extras) flags |= writeExtras(packer, extras);
    if (isRow(output)) flags |= this.#writeShape(output.shape);
    if (output !== undefined) {
      const content = contentOf(output);
      flags |= writeOutput(packer, content);
      size += content.length;
    }
    const weight = RESULT_WEIGHT + Math.min(size, MAX_WEIGHT);
    this.#commit(flags, weight, isUrgent);
    if (isRow(output)) this.#rowShape = output.shape;
    return weight;
  }

  /** Ends a chunk whose end has no result to travel with. It weighs `RESULT_WEIGHT`. */
  sendEnd(chunkId: number, end: ChunkEnd): void {
    this.#commit(writeExtras(this.#beginResult(chunkId, 0, 0), { end }), RESULT_WEIGHT, true);
  }

  #beginResult(chunkId: number, startedAt: number, ms: number): Packer {
    const packer = this.#begin(RESULT_HEADER_BYTES);
    const { view } = packer.bytes;
    view.setInt32(packer.start + CHUNK_ID_OFFSET, chunkId, true);
    view.setFloat64(packer.start + STARTED_AT_OFFSET, startedAt, true);
    view.setFloat64(packer.start + MS_OFFSET, ms, true);
    return packer;
  }

  /** Returns the flags of what it has written. */
  #writeShape(shape: string): number {
    if (shape === this.#rowShape) return Flag.isRow;
    this.#packer.message(shape);
    return Flag.isRow | Flag.hasRowShape;
  }

  #begin(headerBytes: number): Packer {
    const packer = this.#packer;
    const { log } = this.#routes;
    const at = log.reserve();
    if (at === -1) packer.writeInto(NO_BYTES, 0, 0);
    else packer.writeInto(log.bytes, at, log.recordBytes);
    packer.reserve(headerBytes);
    return packer;
  }

  #commit(flags: number, weight: number, isUrgent: boolean): void {
    if (this.#shapesSent < localShapes.length) this.#sendShapes();
    const packer = this.#packer;
    const routes = this.#routes;
    this.#writeHeader(packer, flags, weight);
    const mayLog = packer.bytes === routes.log.bytes && !packer.attachments;
    if (!mayLog || !routes.publish(packer.end, isUrgent)) this.#post(packer);
    this.#sequence = (this.#sequence + 1) | 0;
  }

  #writeHeader({ bytes: { view }, start, end }: Packer, flags: number, weight: number): void {
    view.setInt32(start + SEQUENCE_OFFSET, this.#sequence, true);
    view.setInt32(start + LENGTH_OFFSET, end - start, true);
    view.setInt32(start + WEIGHT_OFFSET, weight, true);
    view.setInt32(start + FLAGS_OFFSET, flags, true);
  }

  #post(packer: Packer): void {
    const { bytes, start, end, attachments } = packer;
    packer.writeInto(NO_BYTES, 0, 0);
    needRoom();
    const record = copyOf(bytes.buffer.subarray(start, end));
    this.#routes.post({ type: 'envelope', record, attachments: attachments?.values }, attachments);
  }

  /** Shapes are posted, because the record that needs them has taken the next place in the log. */
  #sendShapes(): void {
    const packer = new Packer();
    packer.reserve(HEADER_BYTES);
    packer.message(localShapes.slice(this.#shapesSent).map(({ keys }) => keys));
    this.#writeHeader(packer, Flag.shapes, 0);
    this.#post(packer);
    this.#sequence = (this.#sequence + 1) | 0;
    this.#shapesSent = localShapes.length;
  }
}

/** Returns the flag for the form in which it has written the output. */
function writeOutput(packer: Packer, content: string | Uint8Array): number {
  if (content.length < ATTACH_BYTES) {
    if (typeof content === 'string') packer.utf8(content);
    else packer.raw(content);
    return Flag.hasOutput;
  }
  const copy = Buffer.from(content);
  packer.value(copy, [copy.buffer]);
  return Flag.hasLongOutput;
}

/** Returns the flags of the parts that it has written. */
function writeExtras(packer: Packer, { usedIndex, counts, details, copyMs, end }: ResultExtras): number {
  let flags = usedIndex ? Flag.usedIndex : 0;
  if (counts) {
    flags |= Flag.hasCounts;
    writeCounts(packer, counts);
  }
  if (details) {
    flags |= Flag.hasDetails;
    packer.message(details);
  }
  if (copyMs) {
    flags |= Flag.hasCopyMs;
    packer.float64(copyMs);
  }
  if (end) {
    flags |= end.isSpent ? Flag.endsChunk | Flag.isSpent : Flag.endsChunk;
    packer.float64(end.ms);
  }
  return flags;
}

function writeCounts(packer: Packer, counts: Counts): void {
  packer.uint32(counts.length);
  for (const [name, amount] of counts) {
    packer.message(name);
    packer.float64(amount);
  }
}
