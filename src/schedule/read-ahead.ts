import type { Lanes } from '../engines/engine.js';
import type { Pace } from './pace.js';
import type { Task } from './task.js';

/** Items that have been read, and results that have not been taken, may each fill this many bytes. */
const BYTE_LIMIT = 64 * 1024 * 1024;
/** What an outcome takes beside its value. */
const OUTCOME_BYTES = 128;

/** For each lane, a slow reader has this many chunks run ahead of it, each of this many ms, and at least this many items. */
const CHUNKS_AHEAD = 4;
const CHUNK_MS = 5;
const ITEMS_AHEAD = 32;
const ITEMS_AHEAD_OF_WAITING = 8192;
/** Even `concurrency: Infinity` stays a bounded way ahead of a slow reader. */
const MOST_LANES = 1024;
/** A reader that has waited this many ms for one outcome holds nothing back but by bytes. */
const STUCK_MS = 250;

/** Roughly the bytes of a value that is not copied. It looks at only a sample of a large one. */
export function weigh(value: unknown, depth = 3): number {
  if (typeof value === 'string') return value.length;
  if (typeof value !== 'object' || value === null) return 8;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return value.byteLength;
  if (depth === 0) return 32;
  const parts: unknown[] = Array.isArray(value)
    ? value
    : Object.values(Object.getOwnPropertyDescriptors(value)).map((field) => field.value);
  const sampled = Math.min(parts.length, 16);
  let bytes = 0;
  for (let at = 0; at < sampled; at++) bytes += weigh(parts[at], depth - 1);
  return 32 + (sampled && (bytes * parts.length) / sampled);
}

/** Keeps a stream's work a bounded way ahead of its reader, in items and in bytes. */
export class ReadAhead {
  /** How many outcomes the reader has taken. */
  taken = 0;
  /** Whether the reader is waiting for an outcome. */
  waiting = false;
  /** Whether the byte limit holds the work back. */
  full = false;
  readonly #lanes: Lanes;
  readonly #ordered: boolean;
  readonly #onRoom: () => void;
  readonly #onTurn: () => void;
  #itemBytes = 0;
  #resultBytes = 0;
  #results = 0;
  /** The bytes that the next results are likely to take, each. */
  #typical = OUTCOME_BYTES;
  /** The work goes on once this many outcomes are taken. */
  #resumeAt = Infinity;
  #stuck = false;
  #timer: NodeJS.Timeout | undefined;

  /** `onTurn` is called when the reader starts to wait, and when it stops. */
  constructor(lanes: Lanes, ordered: boolean, onRoom: () => void, onTurn: () => void) {
    this.#lanes = lanes;
    this.#ordered = ordered;
    this.#onRoom = onRoom;
    this.#onTurn = onTurn;
  }

  // The batch's side.

  /** How many items may have been read in all, given that `count` have. */
  limit(count: number, { size, fixed, taskMs = Infinity }: Pace): number {
    if (this.#stuck) return Infinity;
    // Lanes that take one chunk at a time are far away, and need whole ones.
    const chunk = fixed || this.#lanes.depth === 1 ? size : Math.min(size, Math.floor(CHUNK_MS / taskMs));
    const perLane = Math.max(CHUNKS_AHEAD * chunk, this.waiting ? ITEMS_AHEAD_OF_WAITING : ITEMS_AHEAD);
    const most = Math.min(this.#lanes.count, MOST_LANES) * perLane;
    // Going on for each outcome that is taken would send the tasks singly.
    const step = Math.min(size, Math.ceil(most / 8));
    this.#resumeAt = Math.min(this.#resumeAt, Math.max(this.taken + 1, count + step - most));
    if (this.taken + most - count >= step) return this.taken + most;
    if (this.waiting) this.#timer ??= setTimeout(() => this.#giveWay(), STUCK_MS);
    return count;
  }

  /** Whether the bytes allow no more to be read, after `count` items. */
  isFull(count: number): boolean {
    const over = this.#itemBytes > BYTE_LIMIT || this.#resultBytes > BYTE_LIMIT;
    return over && count - this.taken > this.#least && this.#hold();
  }

  /** How many more tasks may be sent, beginning with `next`, while `running` are with the lanes. */
  room(next: Task, running: number): number {
    const room = Math.floor((BYTE_LIMIT - this.#resultBytes) / this.#typical) - running;
    const least = this.#least + 1 - this.#results - running;
    if (room > 0 || least > 0) return Math.max(room, least);
    // The one that the reader needs next always goes.
    return this.#ordered && next.index === this.taken ? 1 : Number(!this.#hold());
  }

  /** Whether the results of `running` tasks would take far too much, as when tiny results have turned into large ones. */
  overflows(running: number): boolean {
    return running > this.#least + 1 && this.#resultBytes + running * this.#typical > 2 * BYTE_LIMIT;
  }

  read(task: Task): void {
    this.#itemBytes += task.bytes;
  }

  /** Counts the outcomes of `tasks` as unread, and returns the bytes of each. */
  hold(tasks: number, valueBytes: number): number {
    const bytes = OUTCOME_BYTES + Math.ceil(valueBytes / tasks);
    this.#results += tasks;
    this.#resultBytes += tasks * bytes;
    this.#typical = Math.max(bytes, this.#typical / 2);
    return bytes;
  }

  // The reader's side.

  take(task: Task, resultBytes: number): void {
    this.#itemBytes -= task.bytes;
    this.#resultBytes -= resultBytes;
    this.#results--;
    if (this.waiting) {
      this.waiting = this.#stuck = false;
      this.#onTurn();
    }
    if (this.#timer) this.close();
    if (++this.taken >= this.#resumeAt) this.#resume();
  }

  wait(): void {
    this.waiting = true;
    this.#onTurn();
    if (this.#resumeAt < Infinity) this.#resume();
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  /** However large the values are, each lane has one to work on. */
  get #least(): number {
    return Math.min(this.#lanes.count, MOST_LANES);
  }

  #hold(): true {
    this.full = true;
    this.#resumeAt = 0;
    return true;
  }

  #giveWay(): void {
    this.#stuck = true;
    this.#resume();
  }

  #resume(): void {
    this.full = false;
    this.#resumeAt = Infinity;
    this.#onRoom();
  }
}
