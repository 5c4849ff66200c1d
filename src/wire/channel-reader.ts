import type { Counts } from '../display/job/counters.js';
import type { Outputs } from '../files/output/outputs.js';
import { Bytes } from './format.js';
import type { ResultsMessage, TaskDetails } from './messages.js';
import { copyOf } from './packed-value.js';
import {
  CHUNK_ID_OFFSET,
  type Envelope,
  EXTRA_FLAGS,
  FLAGS_OFFSET,
  Flag,
  HEADER_BYTES,
  LENGTH_OFFSET,
  MS_OFFSET,
  RESULT_HEADER_BYTES,
  RESULT_WEIGHT,
  SEQUENCE_OFFSET,
  STARTED_AT_OFFSET,
  WEIGHT_OFFSET,
} from './record-format.js';
import { Shape } from './shapes.js';
import { Unpacker } from './unpack.js';

/** Consecutive results are joined into one message until they took this many ms, or take this many bytes. */
const JOIN_MS = 10;
const JOIN_BYTES = 1024 * 1024;

/** The reading end of the log that `RecordRoutes.publish` adds to. */
export interface RecordLog {
  /** Points `unpacker` at the next run of whole records. Returns false if there is none. */
  openNext(unpacker: Unpacker): boolean;
}

/** Where the outputs of some results lie in their records. A task that has failed leaves a hole in each list. */
interface FoundOutputs {
  readonly starts: number[];
  readonly ends: number[];
  readonly shapes: string[];
}

/** The receiving end of a channel. It merges the log with the envelopes, in the order in which they were sent. */
export class ChannelReader<Message> {
  /** The weight of the message that `next` last returned. */
  weight = 0;
  readonly #log: RecordLog | undefined;
  readonly #shapes: Shape[] = [];
  readonly #logged = new Unpacker(this.#shapes);
  readonly #posted = new Unpacker(this.#shapes);
  readonly #envelopes: Envelope[] = [];
  #rowShape = '';
  #sequence = 0;
  /** The position in its chunk of the next result. */
  #position = 0;

  constructor(log?: RecordLog) {
    this.#log = log;
  }

  /** Whether an envelope is waiting for a record in the log that comes before it. */
  get hasEnvelopes(): boolean {
    return this.#envelopes.length > 0 || this.#posted.at < this.#posted.end;
  }

  add(envelope: Envelope): void {
    this.#envelopes.push(envelope);
  }

  /** The next message, if it has arrived. Its handler may call this again before it returns. */
  next(): Message | undefined {
    for (let record = this.#peek(); record; record = this.#peek()) {
      const flags = record.peekInt32(FLAGS_OFFSET);
      if (flags !== Flag.message && flags !== Flag.shapes) return this.#readResults(record) as Message;
      this.weight = record.peekInt32(WEIGHT_OFFSET);
      this.#sequence = (this.#sequence + 1) | 0;
      record.at += HEADER_BYTES;
      if (flags === Flag.message) return record.value() as Message;
      for (const keys of record.value() as string[][]) this.#shapes.push(new Shape(keys));
    }
    return undefined;
  }

  /** Joins the results that lie together in `record`, from the one that it is at. */
  #readResults(record: Unpacker): ResultsMessage {
    const results = emptyResults(record.peekInt32(CHUNK_ID_OFFSET), this.#position);
    results.startedAt = record.bytes.view.getFloat64(record.at + STARTED_AT_OFFSET, true);
    const outputs: FoundOutputs = { starts: [], ends: [], shapes: [] };
    this.weight = 0;
    do this.#readResult(record, results, outputs);
    while (hasRoom(results) && this.#isAtResult(record));
    this.#position = results.ms === undefined ? this.#position + results.values.length : 0;
    if (outputs.ends.length > 0)
      results.outputs = gatherOutputs(record.bytes, outputs, results.values.length);
    return results;
  }

  #readResult(record: Unpacker, results: ResultsMessage, outputs: FoundOutputs): void {
    const { view } = record.bytes;
    // A posted record fills its envelope, and may be too long for the 32 bits in its header.
    const end =
      record === this.#posted ? record.end : record.at + view.getInt32(record.at + LENGTH_OFFSET, true);
    const flags = view.getInt32(record.at + FLAGS_OFFSET, true);
    const weight = view.getInt32(record.at + WEIGHT_OFFSET, true);
    const offset = results.values.length;
    this.#sequence = (this.#sequence + 1) | 0;
    this.weight += weight;
    results.bytes += weight - RESULT_WEIGHT;
    results.busyMs += view.getFloat64(record.at + MS_OFFSET, true);
    record.at += RESULT_HEADER_BYTES;
    if (flags & Flag.result) results.values.push(flags & Flag.hasValue ? record.value() : undefined);
    if (flags & EXTRA_FLAGS) this.#readExtras(record, flags, results, offset);
    if (flags & Flag.hasRowShape) this.#rowShape = record.value() as string;
    if (flags & Flag.isRow) outputs.shapes[offset] = this.#rowShape;
    if (flags & Flag.hasOutput) {
      outputs.starts[offset] = record.at;
      outputs.ends[offset] = end;
    } else if (flags & Flag.hasLongOutput) {
      const bytes = record.value() as Buffer;
      results.outputs = { bytes, ends: [bytes.length], shapes: outputs.shapes };
    }
    record.at = end;
  }

  #readExtras(record: Unpacker, flags: number, results: ResultsMessage, offset: number): void {
    if (flags & Flag.hasCounts) {
      results.counts ??= [];
      results.counts[offset] = readCounts(record);
    }
    if (flags & Flag.usedIndex) {
      results.indexed ??= [];
      results.indexed.push(offset);
    }
    if (flags & Flag.hasDetails) {
      results.details ??= [];
      results.details.push({ ...(record.value() as TaskDetails), offset });
    }
    if (flags & Flag.hasCopyMs) results.copyMs = (results.copyMs ?? 0) + record.float64();
    if (flags & Flag.endsChunk) results.ms = record.float64();
    if (flags & Flag.isSpent) results.isSpent = true;
  }

  /** Whether `record` is at the next record of the channel, and that has a result or the end of a chunk. */
  #isAtResult(record: Unpacker): boolean {
    if (record.at === record.end || record.peekInt32(SEQUENCE_OFFSET) !== this.#sequence) return false;
    return record.peekInt32(FLAGS_OFFSET) !== Flag.message;
  }

  /** The unpacker that is at the next record, if that record has arrived. */
  #peek(): Unpacker | undefined {
    const logged = this.#logged;
    const posted = this.#posted;
    const hasLogged = logged.at < logged.end || this.#openLog();
    if (hasLogged && logged.peekInt32(SEQUENCE_OFFSET) === this.#sequence) return logged;
    const hasPosted = posted.at < posted.end || this.#openEnvelope();
    return hasPosted && posted.peekInt32(SEQUENCE_OFFSET) === this.#sequence ? posted : undefined;
  }

  #openLog(): boolean {
    this.#logged.close();
    return this.#log?.openNext(this.#logged) ?? false;
  }

  #openEnvelope(): boolean {
    this.#posted.close();
    const envelope = this.#envelopes.shift();
    if (!envelope) return false;
    this.#posted.open(new Bytes(envelope.record), 0, envelope.record.byteLength, envelope.attachments);
    return true;
  }
}

const hasRoom = ({ ms, busyMs, bytes }: ResultsMessage): boolean =>
  ms === undefined && busyMs <= JOIN_MS && bytes <= JOIN_BYTES;

/** Copies the outputs of `count` results into one piece. One copy of all their records is quicker than a copy of each. */
function gatherOutputs(source: Bytes, { starts, ends, shapes }: FoundOutputs, count: number): Outputs {
  const first = starts.find((start) => start !== undefined) as number;
  const bytes = Buffer.from(copyOf(source.buffer.subarray(first, ends[ends.length - 1])));
  return { bytes: bytes.subarray(0, closeGaps(bytes, first, starts, ends, count)), ends, shapes };
}

/** Moves each output up to the one before it, and its end with it. Returns their length in all. */
function closeGaps(bytes: Buffer, first: number, starts: number[], ends: number[], count: number): number {
  let length = 0;
  for (let offset = 0; offset < count; offset++) {
    const start = starts[offset];
    if (start !== undefined) {
      bytes.copyWithin(length, start - first, ends[offset] - first);
      length += ends[offset] - start;
    }
    ends[offset] = length;
  }
  return length;
}

function readCounts(record: Unpacker): Counts {
  const counts: [string, number][] = [];
  for (let left = record.int32(); left > 0; left--) counts.push([record.value() as string, record.float64()]);
  return counts;
}

function emptyResults(chunkId: number, from: number): ResultsMessage {
  return {
    type: 'results',
    chunkId,
    from,
    values: [],
    outputs: undefined,
    counts: undefined,
    startedAt: 0,
    busyMs: 0,
    bytes: 0,
    copyMs: undefined,
    details: undefined,
    indexed: undefined,
    first: undefined,
    ms: undefined,
    isSpent: false,
  };
}
