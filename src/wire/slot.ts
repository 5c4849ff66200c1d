import { Boxes } from './boxes.js';
import type { Speech } from './messages.js';

// The numbers of the running item. Its thread writes them with plain stores; the pool samples them.
export const VALUE = 0;
/** NaN for none. */
export const TARGET = 1;
/** An index into `STATUSES`. */
export const STATUS = 2;
/** An index into `UNITS`. */
export const UNIT = 3;
const STARTED_AT = 4;
/** Texts with a stamp up to this one belong to earlier items. */
const STALE_STAMP = 5;
export const NUMBERS = 6;

// What the two sides agree on through atomics.
const NEXT = 0;
const POSITION = 1;
const RUNNING = 2;
const ABORT = 3;
const UNREAD = 4;
const FLAGS = 6;

// The boxes for the running item's text.
export const PREFIX_BOX = 0;
export const SUMMARY_BOX = 1;
/** A `"prefix->summary"`, which is split only when someone looks. */
export const MESSAGE_BOX = 2;

const BOXES_OFFSET = NUMBERS * 8 + FLAGS * 4;
const RECALLED = 2 ** 30;
const CANCELLED = -1;

/** A thread waits while its unread speech weighs more than this: about 2,000 short lines. */
const UNREAD_LIMIT = 256 * 1024;
const weightOf = ({ text }: Speech): number => 100 + Math.min(text.length, UNREAD_LIMIT);

/** The memory that one thread shares with its pool. */
export class Slot {
  readonly buffer: SharedArrayBuffer;
  readonly numbers: Float64Array;
  readonly boxes: Boxes;
  readonly #flags: Int32Array;

  static create(): Slot {
    const slot = new Slot(new SharedArrayBuffer(BOXES_OFFSET + Boxes.byteLength(3)));
    slot.boxes.reset();
    return slot;
  }

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.numbers = new Float64Array(buffer, 0, NUMBERS);
    this.#flags = new Int32Array(buffer, NUMBERS * 8, FLAGS);
    this.boxes = new Boxes(buffer, BOXES_OFFSET);
  }

  // The thread's side.

  /** The next position to run. It is past the end of the batch once the pool has recalled the rest. */
  claim(): number {
    return Atomics.add(this.#flags, NEXT, 1);
  }

  begin(position: number, time: number, staleStamp: number): void {
    const { numbers } = this;
    numbers[VALUE] = numbers[STATUS] = numbers[UNIT] = 0;
    numbers[TARGET] = Number.NaN;
    numbers[STALE_STAMP] = staleStamp;
    numbers[STARTED_AT] = time;
    this.#flags[POSITION] = position;
    this.#flags[RUNNING] = 1;
  }

  end(): void {
    this.#flags[RUNNING] = 0;
  }

  get cancelled(): boolean {
    return this.#flags[ABORT] === CANCELLED;
  }

  isAborted(position: number): boolean {
    const abort = Atomics.load(this.#flags, ABORT);
    return abort === CANCELLED || abort === position + 1;
  }

  /** Counts `speech` as unread, after waiting for the pool to catch up if it is behind. */
  reserve(speech: Speech): void {
    for (;;) {
      const unread = Atomics.load(this.#flags, UNREAD);
      if (unread <= UNREAD_LIMIT) break;
      Atomics.wait(this.#flags, UNREAD, unread);
    }
    Atomics.add(this.#flags, UNREAD, weightOf(speech));
  }

  // The pool's side.

  /** Readies the slot for a batch. Its first item needs no claim, so every batch makes progress. */
  prepare(time: number): void {
    this.begin(-1, time, Infinity);
    this.end();
    Atomics.store(this.#flags, ABORT, 0);
    Atomics.store(this.#flags, NEXT, 1);
  }

  /** The latest item to have begun; -1 before the first. */
  get position(): number {
    return Atomics.load(this.#flags, POSITION);
  }

  get running(): boolean {
    return Atomics.load(this.#flags, RUNNING) === 1;
  }

  get startedAt(): number {
    return this.numbers[STARTED_AT];
  }

  get staleStamp(): number {
    return this.numbers[STALE_STAMP];
  }

  /** Stops the thread from claiming more, and returns the first position that it will not run. */
  recall(): number {
    return Atomics.exchange(this.#flags, NEXT, RECALLED);
  }

  /** Aborts the item at `position`, or with none the whole batch. */
  abort(position?: number): void {
    if (!this.cancelled) Atomics.store(this.#flags, ABORT, position === undefined ? CANCELLED : position + 1);
  }

  acknowledge(speech: Speech): void {
    const before = Atomics.sub(this.#flags, UNREAD, weightOf(speech));
    // Waking the thread at half the limit lets it write in long runs.
    const half = UNREAD_LIMIT / 2;
    if (before > half && before - weightOf(speech) <= half) Atomics.notify(this.#flags, UNREAD);
  }
}
