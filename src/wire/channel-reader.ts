import type { Counts } from '../display/job/counters.js';
import { ByteWriter } from './byte-writer.js';
import { Bytes } from './format.js';
import type { ResultsMessage, TaskDetails } from './messages.js';
import {
  type Envelope,
  FLAGS_OFFSET,
  Flag,
  HEADER_BYTES,
  RESULT_WEIGHT,
  SEQUENCE_OFFSET,
  WEIGHT_OFFSET,
} from './record-format.js';
import { Shape } from './shapes.js';
import { Unpacker } from './unpack.js';

/** Consecutive results are joined into one message until they took this many ms, or take this many bytes. */
const JOIN_MS = 10;
const JOIN_BYTES = 1024 * 1024;

/** The reading end of the log that `RecordRoutes.append` writes to. */
export interface RecordLog {
  /** Points `unpacker` at the next run of whole records. Returns false if there is none. */
  openNext(unpacker: Unpacker): boolean;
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
  /** The outputs of the results that are being joined, and where each ends. */
  readonly #outputs = new ByteWriter(JOIN_BYTES);
  #outputEnds: number[] | undefined;
  #rowShapes: string[] = [];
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
    this.weight = 0;
    let results: ResultsMessage | undefined;
    for (let record = this.#peek(); record; record = this.#peek()) {
      const flags = record.peekInt32(FLAGS_OFFSET);
      if (flags === Flag.message && results) break;
      const weight = record.peekInt32(WEIGHT_OFFSET);
      this.weight += weight;
      this.#sequence = (this.#sequence + 1) | 0;
      record.at += HEADER_BYTES;
      if (flags === Flag.message) return record.value() as Message;
      if (flags === Flag.shapes)
        for (const keys of record.value() as string[][]) this.#shapes.push(new Shape(keys));
      else {
        const chunkId = record.int32();
        results ??= emptyResults(chunkId, this.#position);
        if (flags & Flag.result) this.#readResult(record, flags, weight, results);
        if (flags & Flag.endsChunk) this.#readEnd(record, flags, results);
        if (flags & Flag.endsChunk || results.busyMs > JOIN_MS || results.bytes > JOIN_BYTES) break;
      }
    }
    if (results) results.outputs = this.#takeOutputs();
    return results as Message | undefined;
  }

  #readResult(record: Unpacker, flags: number, weight: number, results: ResultsMessage): void {
    const offset = results.values.length;
    const startedAt = record.float64();
    if (offset === 0) results.startedAt = startedAt;
    results.busyMs += record.float64();
    results.bytes += weight - RESULT_WEIGHT;
    results.values.push(record.value());
    this.#position++;
    if (flags & Flag.hasOutput) {
      // The tasks before it have failed, and have no output.
      this.#outputEnds ??= new Array(offset).fill(0);
      record.bufferInto(this.#outputs);
    }
    if (flags & Flag.hasRowShape) {
      this.#rowShape = (record.value() as string | undefined) ?? this.#rowShape;
      this.#rowShapes[offset] = this.#rowShape;
    }
    this.#outputEnds?.push(this.#outputs.end - this.#outputs.start);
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
  }

  #readEnd(record: Unpacker, flags: number, results: ResultsMessage): void {
    this.#position = 0;
    results.ms = record.float64();
    results.isSpent = (flags & Flag.isSpent) !== 0;
  }

  #takeOutputs(): ResultsMessage['outputs'] {
    const ends = this.#outputEnds;
    if (!ends) return undefined;
    const { bytes, start, end } = this.#outputs;
    const shapes = this.#rowShapes;
    this.#outputs.restart(true);
    this.#outputEnds = undefined;
    this.#rowShapes = [];
    return { bytes: bytes.buffer.subarray(start, end), ends, shapes };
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
