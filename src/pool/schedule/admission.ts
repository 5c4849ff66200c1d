import type PQueue from 'p-queue';
import type { PoolOptions } from '../options.js';

/**
 * Decides when a task may use a thread: by concurrency, priority, rate limit and pause.
 *
 * The first task of each thread has nothing to queue behind, so it starts at once, and p-queue loads while the
 * threads do.
 */
export class Admission {
  readonly #rateLimit: PoolOptions['rateLimit'];
  readonly #onBroken: (reason: unknown) => void;
  /** What came while p-queue was loading. */
  readonly #early: ((queue: PQueue) => void)[] = [];
  /** The tasks that started without it. */
  readonly #first: Promise<void>[] = [];
  #queue: PQueue | undefined;
  #starts: PQueue | undefined;
  #concurrency = 1;
  #paused = false;

  constructor(rateLimit: PoolOptions['rateLimit'], onBroken: (reason: unknown) => void) {
    this.#rateLimit = rateLimit;
    this.#onBroken = onBroken;
  }

  set concurrency(concurrency: number) {
    this.#concurrency = concurrency;
    if (this.#queue) this.#queue.concurrency = concurrency;
  }

  set paused(paused: boolean) {
    this.#paused = paused;
    if (paused) this.#queue?.pause();
    else this.#queue?.start();
  }

  /** Calls `task`, which must not reject, but never before this returns. The returned function withdraws it. */
  admit(task: () => Promise<void>, priority?: number): () => void {
    const controller = new AbortController();
    let waiting = true;
    const call = (): Promise<void> => {
      waiting = false;
      return Promise.resolve().then(task);
    };
    // The only rejection is that of a withdrawal.
    const enqueue = (queue: PQueue): unknown =>
      queue.add(call, { priority, signal: controller.signal }).catch(() => {});

    if (this.#queue) enqueue(this.#queue);
    else if (this.#early.length > 0) this.#early.push(enqueue);
    else if (this.#first.length < this.#concurrency && !this.#paused && !this.#rateLimit)
      this.#first.push(call());
    else {
      this.#early.push(enqueue);
      this.#load().catch(this.#onBroken);
    }
    return () => waiting && controller.abort();
  }

  /**
   * For an admitted task to await once its thread is ready. Tasks that were admitted far apart may all have been
   * waiting for threads to load, and would then start together, past the rate limit.
   */
  readonly clearance = (): Promise<void> | undefined => this.#starts?.add(() => {});

  async #load(): Promise<void> {
    const { default: Queue } = await import('p-queue');
    const limit = this.#rateLimit;
    const rate = limit && { intervalCap: limit.count, interval: limit.interval, strict: true };
    const queue = new Queue({ concurrency: this.#concurrency, ...rate });
    this.#starts = rate && new Queue(rate);
    for (const running of this.#first.splice(0)) void queue.add(() => running);
    // All that are waiting go in before any starts, so that their priorities count.
    queue.pause();
    for (const enqueue of this.#early.splice(0)) enqueue(queue);
    this.#queue = queue;
    if (!this.#paused) queue.start();
  }
}
