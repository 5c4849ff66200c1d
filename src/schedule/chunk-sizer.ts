/** A larger chunk saves nothing more, and its tasks would outlive V8's young generation. */
const LARGEST_CHUNK = 4096;
/** A chunk is at most this many times as large as the last measured one, since a few quick tasks prove little. */
const GROWTH = 8;

/** Measures how long tasks take, and chooses how many go into the next chunk. */
export class ChunkSizer {
  /** Whether the size is given, and not measured. */
  readonly fixed: boolean;
  readonly #chunkMs: number;
  #size: number;
  #taskMs: number | undefined;

  /** `chunkMs` is the time that a chunk should take. */
  constructor(batchSize: number | 'auto', chunkMs: number) {
    this.fixed = batchSize !== 'auto';
    this.#size = batchSize === 'auto' ? 1 : batchSize;
    this.#chunkMs = chunkMs;
  }

  get size(): number {
    return this.#size;
  }

  /** The time that a task takes, once it has been measured. */
  get taskMs(): number | undefined {
    return this.#taskMs;
  }

  /** The size when only `remaining` tasks are left. It shrinks towards the end, so that all lanes finish together. */
  sizeFor(remaining: number, lanes: number): number {
    return this.fixed ? this.#size : Math.min(this.#size, Math.ceil(remaining / (2 * lanes)));
  }

  /** Records that a chunk of this many tasks took `ms`. */
  record(tasks: number, ms: number): void {
    this.#taskMs = ms / tasks;
    if (this.fixed) return;
    const fitting = Math.floor(this.#chunkMs / this.#taskMs);
    this.#size = Math.max(1, Math.min(fitting, Math.max(this.#size, tasks * GROWTH), LARGEST_CHUNK));
  }

  /** Starts again from single tasks, because a chunk had to be cut short. */
  reset(): void {
    this.#taskMs = undefined;
    if (!this.fixed) this.#size = 1;
  }
}
