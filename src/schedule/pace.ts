/** Beyond this a chunk saves nothing more, and the tasks that are under way outlive V8's young generation. */
const LARGEST_CHUNK = 2048;
/** A chunk is at most this many times the last one measured, since a few quick tasks prove little. */
const GROWTH = 8;
/** A chunk is overdue after this many times the ms it should take, and never before the least ms. */
const OVERDUE_FACTOR = 3;
const LEAST_OVERDUE_MS = 20;

/** Measures how long tasks take, and so chooses how many go in the next chunk. */
export class Pace {
  size: number;
  /** Whether the caller has chosen the size. */
  readonly fixed: boolean;
  /** The ms that a task takes, once that is known. */
  taskMs: number | undefined;
  readonly #chunkMs: number;

  constructor(batchSize: number | 'auto', chunkMs: number) {
    this.fixed = batchSize !== 'auto';
    this.size = batchSize === 'auto' ? 1 : batchSize;
    this.#chunkMs = chunkMs;
  }

  /** The size when only `left` tasks remain. It shrinks, so that all `lanes` finish together. */
  sizeFor(left: number, lanes: number): number {
    return this.fixed ? this.size : Math.min(this.size, Math.ceil(left / (2 * lanes)));
  }

  /** The ms after which what waits behind a chunk of `tasks` is better off elsewhere. */
  overdueMs(tasks: number): number {
    return Math.min(Math.max(LEAST_OVERDUE_MS, OVERDUE_FACTOR * tasks * (this.taskMs ?? 0)), 2 ** 30);
  }

  measured(tasks: number, ms: number): void {
    this.taskMs = ms / tasks;
    if (this.fixed) return;
    const fitting = Math.floor(this.#chunkMs / this.taskMs);
    this.size = Math.max(1, Math.min(fitting, Math.max(this.size, tasks * GROWTH), LARGEST_CHUNK));
  }

  /** Starts again from single tasks, after a chunk had to be cut short. */
  reset(): void {
    this.taskMs = undefined;
    if (!this.fixed) this.size = 1;
  }
}
