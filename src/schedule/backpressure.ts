import type { Lanes } from '../engines/engine.js';
import { STREAM_BYTES } from '../wire/limits.js';
import type { ChunkSizer } from './chunk-sizer.js';

/** The memory that an outcome takes beside its value. */
const OUTCOME_BYTES = 128;

/** Each lane runs this many chunks of `CHUNK_MS` ahead of a busy reader, and at least `ITEMS_AHEAD` items. */
const CHUNKS_AHEAD = 4;
const CHUNK_MS = 5;
const ITEMS_AHEAD = 32;
const ITEMS_AHEAD_OF_WAITING_READER = 8192;
/** More lanes than this do not raise the limits, so that they hold for `concurrency: Infinity` too. */
const MOST_LANES = 1024;
/** Once the reader has waited this long for one outcome, only the byte limits hold the work back. */
const STUCK_MS = 250;

/** Roughly the bytes of a value that is not copied. It looks at only a sample of a large value. */
export function estimateBytes(value: unknown, depth = 3): number {
  if (typeof value === 'string') return value.length;
  if (typeof value !== 'object' || value === null) return 8;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return value.byteLength;
  if (depth === 0) return 32;
  const parts: unknown[] = Array.isArray(value)
    ? value
    : Object.values(Object.getOwnPropertyDescriptors(value)).map((field) => field.value);
  const sampled = Math.min(parts.length, 16);
  let bytes = 0;
  for (let at = 0; at < sampled; at++) bytes += estimateBytes(parts[at], depth - 1);
  return 32 + (sampled && (bytes * parts.length) / sampled);
}

/** Keeps a stream's work from running too far ahead of its reader, in items and in bytes. */
export class Backpressure {
  readonly ordered: boolean;
  /** Called when work that was held back may go on. */
  onRoom: () => void = () => {};
  readonly #lanes: Lanes;
  /** The caller's `backpressure` option, which replaces the adaptive limit on items. */
  readonly #maxItems: number | undefined;
  #taken: number;
  #readerWaits = false;
  #full = false;
  #itemBytes = 0;
  #resultBytes = 0;
  #results = 0;
  /** The size that each of the next results is likely to have. */
  #typicalBytes = OUTCOME_BYTES;
  /** `onRoom` is called once the reader has taken this many outcomes. */
  #resumeAt = Infinity;
  #stuck = false;
  #stuckTimer: NodeJS.Timeout | undefined;

  constructor(lanes: Lanes, ordered: boolean, maxItems: number | undefined, firstIndex = 0) {
    this.#taken = firstIndex;
    this.#lanes = lanes;
    this.ordered = ordered;
    this.#maxItems = maxItems;
  }

  /** How many outcomes the reader has taken. */
  get taken(): number {
    return this.#taken;
  }

  /** Whether the reader is waiting for an outcome. */
  get readerWaits(): boolean {
    return this.#readerWaits;
  }

  /** Whether a byte limit is holding the work back. */
  get full(): boolean {
    return this.#full;
  }

  // The batch's side.

  /** How many items may be read in all for now, given that `count` have been. */
  readLimit(count: number, sizer: ChunkSizer): number {
    if (this.#stuck) return Infinity;
    const ahead = this.#maxItems ?? this.#itemsAhead(sizer);
    // Resume in steps. Resuming for each outcome that is taken would send the tasks one at a time.
    const step = Math.min(sizer.size, Math.ceil(ahead / 8));
    const room = this.#taken + ahead - count;
    this.#resumeAt = Math.min(this.#resumeAt, this.#taken + (room >= step ? step : step - room));
    if (room >= step) return count + room;
    if (this.#readerWaits && this.#maxItems === undefined)
      this.#stuckTimer ??= setTimeout(() => this.#liftItemLimit(), STUCK_MS);
    return count;
  }

  /** Whether the byte limits allow another item to be read, after `count` items. */
  allowsReading(count: number): boolean {
    const overLimit = this.#itemBytes > STREAM_BYTES || this.#resultBytes > STREAM_BYTES;
    if (!overLimit || count - this.#taken <= this.#laneCount) return true;
    this.#holdBack();
    return false;
  }

  /** How many more tasks may be sent, starting with the one at `nextIndex`, while `sent` tasks are in the lanes. */
  sendLimit(nextIndex: number, sent: number): number {
    const fitting = Math.floor((STREAM_BYTES - this.#resultBytes) / this.#typicalBytes) - sent;
    // However large the values are, each lane gets one item.
    const least = this.#laneCount + 1 - this.#results - sent;
    if (fitting > 0 || least > 0) return Math.max(fitting, least);
    if (this.ordered && nextIndex === this.#taken) return 1;
    this.#holdBack();
    return 0;
  }

  /** Whether the results of `sent` tasks would far exceed the limit, as when tiny results turn into large ones. */
  wouldOverflow(sent: number): boolean {
    return sent > this.#laneCount + 1 && this.#resultBytes + sent * this.#typicalBytes > 2 * STREAM_BYTES;
  }

  addItemBytes(bytes: number): void {
    this.#itemBytes += bytes;
  }

  /** Clears the timer, so that it does not outlive the batch. */
  close(): void {
    clearTimeout(this.#stuckTimer);
    this.#stuckTimer = undefined;
  }

  // The reader's side.

  /** Counts outcomes as unread, and returns the bytes that each is counted as. */
  addOutcomes(count: number, valueBytes: number): number {
    const bytes = OUTCOME_BYTES + Math.ceil(valueBytes / count);
    this.#results += count;
    this.#resultBytes += count * bytes;
    this.#typicalBytes = Math.max(bytes, this.#typicalBytes / 2);
    return bytes;
  }

  /** The reader has taken `count` outcomes. */
  take(count: number, itemBytes: number, resultBytes: number): void {
    this.#itemBytes -= itemBytes;
    this.#resultBytes -= resultBytes;
    this.#results -= count;
    this.#taken += count;
    this.#readerWaits = this.#stuck = false;
    if (this.#stuckTimer) this.close();
    if (this.#taken >= this.#resumeAt) this.#resume();
  }

  /** The reader has started to wait for an outcome. */
  wait(): void {
    this.#readerWaits = true;
    if (this.#resumeAt < Infinity) this.#resume();
  }

  get #laneCount(): number {
    return Math.min(this.#lanes.count, MOST_LANES);
  }

  #itemsAhead({ size, fixed, taskMs = Infinity }: ChunkSizer): number {
    // Cluster lanes have high latency, so read ahead by full chunks.
    const chunk = fixed || this.#lanes.depth === 1 ? size : Math.min(size, Math.floor(CHUNK_MS / taskMs));
    const least = this.#readerWaits ? ITEMS_AHEAD_OF_WAITING_READER : ITEMS_AHEAD;
    return this.#laneCount * Math.max(CHUNKS_AHEAD * chunk, least);
  }

  #holdBack(): void {
    this.#full = true;
    this.#resumeAt = 0;
  }

  #liftItemLimit(): void {
    this.#stuck = true;
    this.#resume();
  }

  #resume(): void {
    this.#full = false;
    this.#resumeAt = Infinity;
    this.onRoom();
  }
}
