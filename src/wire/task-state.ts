import type { Brief } from './brief.js';
import { UNREAD_BYTES } from './limits.js';
import type { Message } from './messages.js';

/** How many chunks a thread can hold. Each has a chunkId, and the cell `chunkId % CELLS`. */
export const CELLS = 8;

// The fields of a cell.
/** The chunkId while its chunk waits; negated once the thread has opened the chunk; 0 once it is withdrawn. */
const OWNER = 0;
const NEXT = 1;
const POSITION = 2;
const RUNNING = 3;
/** `CANCELLED`, or one past the position of the task that has timed out. */
const ABORT = 4;
/** A cell has a cache line to itself, so that readying one does not slow the thread in another. */
const CELL_FIELDS = 16;

const UNREAD = CELLS * CELL_FIELDS;
const POSTED = UNREAD + CELL_FIELDS;

const RECALLED = 2 ** 30;
const CANCELLED = -1;

/** A thread waits while its unread messages weigh more than this: 2,000 short lines, or 32 MiB of results. */
export const UNREAD_LIMIT = UNREAD_BYTES / 128;

const reportWeight = (bytes = 0): number => 1 + Math.min(Math.floor(bytes / 128), UNREAD_LIMIT);

export function weightOf(message: Message | Brief): number {
  if (Array.isArray(message)) return reportWeight(message[4]);
  if (message.type === 'report') return reportWeight(message.bytes);
  if (message.type === 'message') return 100 + reportWeight(message.bytes);
  return 100 + ('text' in message ? Math.min(message.text.length, UNREAD_LIMIT) : 0);
}

export type AbortReason = 'cancelled' | 'timeout';

const cellOf = (chunkId: number): number => (chunkId % CELLS) * CELL_FIELDS;

/**
 * The memory in which a thread and its lane agree on who has which task.
 *
 * The thread opens a chunk and claims its tasks one at a time, and the lane takes them back, each in one atomic
 * step. So a task is never both run and returned, and neither side waits for the other.
 */
export class SharedTaskState {
  readonly buffer: SharedArrayBuffer;
  readonly #flags: Int32Array;

  constructor(buffer = new SharedArrayBuffer((POSTED + 1) * 4)) {
    this.buffer = buffer;
    this.#flags = new Int32Array(buffer);
  }

  // The thread's side.

  /** Claims a chunk's first task, unless the chunk has been withdrawn. */
  open(chunkId: number): boolean {
    return Atomics.compareExchange(this.#flags, cellOf(chunkId) + OWNER, chunkId, -chunkId) === chunkId;
  }

  /** The next position to run. It is past the end of the chunk once the rest has been recalled. */
  claim(chunkId: number): number {
    return Atomics.add(this.#flags, cellOf(chunkId) + NEXT, 1);
  }

  begin(chunkId: number, position: number): void {
    const cell = cellOf(chunkId);
    this.#flags[cell + POSITION] = position;
    this.#flags[cell + RUNNING] = 1;
  }

  end(chunkId: number): void {
    this.#flags[cellOf(chunkId) + RUNNING] = 0;
  }

  isCancelled(chunkId: number): boolean {
    return this.#flags[cellOf(chunkId) + ABORT] === CANCELLED;
  }

  abortOf(chunkId: number, position: number): AbortReason | undefined {
    const abort = Atomics.load(this.#flags, cellOf(chunkId) + ABORT);
    return abort === CANCELLED ? 'cancelled' : abort === position + 1 ? 'timeout' : undefined;
  }

  /** Counts a message as unread. */
  count(message: Message): void {
    Atomics.add(this.#flags, UNREAD, weightOf(message));
  }

  /** Waits while the lane is far behind, or with a `limit` of 0 until it has read everything. */
  awaitReader(limit = UNREAD_LIMIT): void {
    for (;;) {
      const unread = Atomics.load(this.#flags, UNREAD);
      if (unread <= limit) return;
      Atomics.wait(this.#flags, UNREAD, unread);
    }
  }

  /** How many chunks the lane has posted. */
  get posted(): number {
    return Atomics.load(this.#flags, POSTED);
  }

  // The lane's side.

  prepare(chunkId: number): void {
    const cell = cellOf(chunkId);
    const flags = this.#flags;
    flags[cell + NEXT] = 1;
    flags[cell + POSITION] = -1;
    flags[cell + RUNNING] = flags[cell + ABORT] = 0;
    Atomics.store(flags, cell + OWNER, chunkId);
  }

  /** The weight of the messages that have not been acknowledged. */
  get unread(): number {
    return Atomics.load(this.#flags, UNREAD);
  }

  countPosted(): void {
    Atomics.add(this.#flags, POSTED, 1);
  }

  /** Takes a whole chunk back, unless the thread has opened it. */
  withdraw(chunkId: number): boolean {
    return Atomics.compareExchange(this.#flags, cellOf(chunkId) + OWNER, chunkId, 0) === chunkId;
  }

  /** Stops the thread from claiming more of a chunk, and returns the first position that it will not run. */
  recall(chunkId: number): number {
    return Atomics.exchange(this.#flags, cellOf(chunkId) + NEXT, RECALLED);
  }

  /** The latest task of a chunk to have begun; -1 before the first. */
  position(chunkId: number): number {
    return Atomics.load(this.#flags, cellOf(chunkId) + POSITION);
  }

  isRunning(chunkId: number): boolean {
    return Atomics.load(this.#flags, cellOf(chunkId) + RUNNING) === 1;
  }

  /** Aborts the task at `position`, or with none the whole chunk. */
  abort(chunkId: number, position?: number): void {
    if (this.isCancelled(chunkId)) return;
    Atomics.store(this.#flags, cellOf(chunkId) + ABORT, position === undefined ? CANCELLED : position + 1);
  }

  acknowledge(message: Message | Brief): void {
    const weight = weightOf(message);
    const left = Atomics.sub(this.#flags, UNREAD, weight) - weight;
    // Waking the thread at half the limit lets it write in long runs.
    const half = UNREAD_LIMIT / 2;
    if (left === 0 || (left <= half && left + weight > half)) Atomics.notify(this.#flags, UNREAD);
  }
}
