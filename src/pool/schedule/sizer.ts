/** Beyond this, a batch saves nothing more, and V8 gives each of its arrays fresh pages of memory. */
const LARGEST = 8192;
/** A batch is at most this many times the last one measured, since a few quick items prove little. */
const GROWTH = 8;
/** Waking a thread can take most of a millisecond, so slower items still go this many at a time, in this many ms. */
const FEW = 8;
const FEW_MS = 100;
/** A batch is overdue after this many times the ms it should take, and never before the least ms. */
const OVERDUE_FACTOR = 3;
const LEAST_OVERDUE_MS = 20;

/** Chooses how many items go in the next batch. */
export class Sizer {
  size: number;
  /** Whether the size follows measured time. */
  readonly #elastic: boolean;
  readonly #batchMs: number;
  #itemMs = 0;

  constructor(batchSize: number | 'auto', batchMs: number) {
    this.#elastic = batchSize === 'auto';
    this.size = batchSize === 'auto' ? 1 : batchSize;
    this.#batchMs = batchMs;
  }

  /** The size when only `left` items remain. It shrinks, so that all `threads` finish together. */
  sizeFor(left: number, threads: number): number {
    return this.#elastic ? Math.min(this.size, Math.ceil(left / (2 * threads))) : this.size;
  }

  /** The ms after which a batch of `items` is to give back those that have not started. */
  overdueMs(items: number): number {
    if (!this.#elastic || items === 1) return Infinity;
    return Math.max(LEAST_OVERDUE_MS, OVERDUE_FACTOR * items * this.#itemMs);
  }

  measured(items: number, ms: number): void {
    if (!this.#elastic || items === 0) return;
    this.#itemMs = ms / items;
    const fitting = Math.max(this.#batchMs / this.#itemMs, Math.min(FEW, FEW_MS / this.#itemMs));
    this.size = Math.max(1, Math.min(Math.floor(fitting), Math.max(this.size, items * GROWTH), LARGEST));
  }

  /** Starts again from single items, after a batch proved slower than its size assumed. */
  reset(): void {
    if (this.#elastic) this.size = 1;
  }
}
