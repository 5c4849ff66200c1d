import { now } from '../base/clock.js';

/** How many chunks a worker can hold. A chunk uses the cell `chunkId % CELLS`. */
export const CELLS = 8;

// The 32-bit fields of a cell.
/** The chunk's id while it waits, its negation once the worker has opened the chunk, and 0 once it is withdrawn. */
const OWNER = 0;
/** The next position to claim. */
const NEXT = 1;
/** Twice the position of the latest task to have begun, plus `RUNNING` until that task ends. */
const LATEST = 2;
/** `CANCELLED`, or one more than the position of the task that has timed out. */
const ABORT = 3;
/** A cell fills a cache line, so that preparing one does not slow the worker in another. */
const CELL_FIELDS = 16;

const RUNNING = 1;
const RECALLED = 2 ** 30;
const CANCELLED = -1;

export type AbortReason = 'cancelled' | 'timeout';

const cellOf = (chunkId: number): number => (chunkId % CELLS) * CELL_FIELDS;

/**
 * The memory in which a worker and its lane agree on who has which task. See README.md in this folder.
 *
 * The worker opens a chunk and claims its tasks one at a time, and the lane takes them back, each in one atomic step.
 * So a task is never both run and returned, and neither side waits for the other.
 */
export class SharedTaskState {
  readonly buffer: SharedArrayBuffer;
  readonly #fields: Int32Array;
  /**
   * The ms for which the running task has waited for the main thread. During a wait it is negative, and adding the
   * current time gives the total. One number holds both, so that the lane cannot see half an update.
   */
  readonly #wait: Float64Array;

  constructor(buffer = new SharedArrayBuffer(CELLS * CELL_FIELDS * 4 + 8)) {
    this.buffer = buffer;
    this.#fields = new Int32Array(buffer, 0, CELLS * CELL_FIELDS);
    this.#wait = new Float64Array(buffer, this.#fields.byteLength);
  }

  // The worker's side.

  /** Claims a chunk's first task, unless the chunk has been withdrawn. */
  open(chunkId: number): boolean {
    return Atomics.compareExchange(this.#fields, cellOf(chunkId) + OWNER, chunkId, -chunkId) === chunkId;
  }

  /** Claims the next position. It is past the end of the chunk once the rest has been recalled. */
  claim(chunkId: number): number {
    return Atomics.add(this.#fields, cellOf(chunkId) + NEXT, 1);
  }

  /** The atomic store also publishes what the worker has written for this task, such as its start time. */
  begin(chunkId: number, position: number): void {
    this.#wait[0] = 0;
    Atomics.store(this.#fields, cellOf(chunkId) + LATEST, 2 * position + RUNNING);
  }

  end(chunkId: number): void {
    this.#fields[cellOf(chunkId) + LATEST] &= ~RUNNING;
  }

  isCancelled(chunkId: number): boolean {
    return this.#fields[cellOf(chunkId) + ABORT] === CANCELLED;
  }

  abortReason(chunkId: number, position: number): AbortReason | undefined {
    const abort = Atomics.load(this.#fields, cellOf(chunkId) + ABORT);
    return abort === CANCELLED ? 'cancelled' : abort === position + 1 ? 'timeout' : undefined;
  }

  /** Runs an action that may block on the main thread. Its time does not count towards the task's timeout. */
  whileWaiting(action: () => void): void {
    if (this.#wait[0] < 0) return void action();
    this.setWait(this.#wait[0] - now());
    try {
      action();
    } finally {
      this.setWait(this.#wait[0] + now());
    }
  }

  /** Whether the worker has waited for the main thread since its latest task began. */
  get hasWaited(): boolean {
    return this.#wait[0] !== 0;
  }

  /** Called between tasks. Returns whether the worker is in no state to run more of them. */
  needsReplacing(): boolean {
    return false;
  }

  protected setWait(wait: number): void {
    this.#wait[0] = wait;
  }

  // The lane's side.

  prepare(chunkId: number): void {
    const cell = cellOf(chunkId);
    const fields = this.#fields;
    fields[cell + NEXT] = 1;
    fields[cell + LATEST] = 2 * -1;
    fields[cell + ABORT] = 0;
    Atomics.store(fields, cell + OWNER, chunkId);
  }

  /** Takes a whole chunk back, unless the worker has opened it. */
  withdraw(chunkId: number): boolean {
    return Atomics.compareExchange(this.#fields, cellOf(chunkId) + OWNER, chunkId, 0) === chunkId;
  }

  /** Stops the worker from claiming more of a chunk, and returns the first position that it will not run. */
  recall(chunkId: number): number {
    return Atomics.exchange(this.#fields, cellOf(chunkId) + NEXT, RECALLED);
  }

  /** The position of the latest task of a chunk to have begun, or -1 before the first. */
  position(chunkId: number): number {
    return Atomics.load(this.#fields, cellOf(chunkId) + LATEST) >> 1;
  }

  isRunning(chunkId: number): boolean {
    return (Atomics.load(this.#fields, cellOf(chunkId) + LATEST) & RUNNING) !== 0;
  }

  /** The ms for which the running task of a chunk has been forced to wait for the main thread. */
  waitedMs(_chunkId: number): number {
    const wait = this.#wait[0];
    return wait < 0 ? wait + now() : wait;
  }

  /** Times out the task at `position`. With no position, it cancels the whole chunk. */
  abort(chunkId: number, position?: number): void {
    if (this.isCancelled(chunkId)) return;
    Atomics.store(this.#fields, cellOf(chunkId) + ABORT, position === undefined ? CANCELLED : position + 1);
  }
}
