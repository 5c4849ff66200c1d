/** Beyond this, a batch saves nothing more, and only adds to memory and to the work lost in a crash. */
const LARGEST = 4096;
/** A batch is at most this many times the last one measured, since a few quick items prove little. */
const GROWTH = 8;

/** Chooses how many items go in the next batch. */
export class Sizer {
  size: number;
  /** Whether the size follows measured time. */
  readonly elastic: boolean;
  readonly #batchMs: number;

  constructor(batchSize: number | 'auto', batchMs: number) {
    this.elastic = batchSize === 'auto';
    this.size = batchSize === 'auto' ? 1 : batchSize;
    this.#batchMs = batchMs;
  }

  measured(items: number, ms: number): void {
    if (!this.elastic || items === 0) return;
    const fitting = Math.floor((items * this.#batchMs) / ms);
    this.size = Math.max(1, Math.min(fitting, Math.max(this.size, items * GROWTH), LARGEST));
  }

  /** Starts again from single items, after a batch proved slower than its size assumed. */
  reset(): void {
    if (this.elastic) this.size = 1;
  }
}
