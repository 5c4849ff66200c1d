import type PQueue from 'p-queue';

/** Lets at most `count` tasks start in any `interval` ms. */
export class RateLimit {
  readonly #queues: Promise<[sends: PQueue, starts: PQueue]>;
  readonly #onPermit: () => void;
  #asking = false;
  #permitted = false;

  constructor({ count, interval }: { count: number; interval: number }, onPermit: () => void) {
    const rate = { intervalCap: count, interval, strict: true };
    this.#queues = import('p-queue').then(({ default: Queue }) => [new Queue(rate), new Queue(rate)]);
    this.#onPermit = onPermit;
  }

  /** Whether a task is waiting for it. */
  get holding(): boolean {
    return this.#asking;
  }

  /** Whether a task may be sent now. If not, `onPermit` is called at the moment when one may. */
  take(): boolean {
    if (this.#permitted) {
      this.#permitted = false;
      return true;
    }
    if (!this.#asking) void this.#ask();
    return false;
  }

  /** Resolves when a task that was sent some time ago may start. */
  async awaitStart(): Promise<void> {
    await (await this.#queues)[1].add(() => {});
  }

  /** Stops asking, so that no timer keeps an idle pool alive. */
  rest(): void {
    void this.#queues.then(([sends]) => {
      if (sends.size === 0) return;
      sends.clear();
      this.#asking = false;
      this.#onPermit();
    });
  }

  async #ask(): Promise<void> {
    this.#asking = true;
    await (await this.#queues)[0].add(() => {});
    this.#asking = false;
    // A permit that was kept for later would let a burst through then.
    this.#permitted = true;
    this.#onPermit();
    this.#permitted = false;
  }
}
