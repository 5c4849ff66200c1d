import type PQueue from 'p-queue';

/** Lets at most `count` tasks start in any `interval` ms. */
export class RateLimit {
  readonly #queues: Promise<[sends: PQueue, starts: PQueue]>;
  readonly #onPermit: () => void;
  /** The first of `#queues`, once it has loaded. */
  #sends: PQueue | undefined;
  #asking = false;
  #permitted = false;

  constructor({ count, interval }: { count: number; interval: number }, onPermit: () => void) {
    const rate = { intervalCap: count, interval, strict: true };
    this.#queues = import('p-queue').then(({ default: Queue }) => {
      this.#sends = new Queue(rate);
      return [this.#sends, new Queue(rate)];
    });
    this.#onPermit = onPermit;
  }

  /** Whether a task is waiting for a permit. */
  get holding(): boolean {
    return this.#asking;
  }

  /** Whether a task may be sent now. If not, `onPermit` is called at the moment when one may. */
  take(): boolean {
    if (this.#permitted) {
      this.#permitted = false;
      return true;
    }
    if (this.#asking) return false;
    // With room under the limit, p-queue calls this at once, so the task never counts as waiting.
    let isGranted = false;
    const grant = (): void => {
      isGranted = true;
    };
    const permit = this.#sends?.add(grant) ?? this.#queues.then(([sends]) => sends.add(grant));
    if (!isGranted) void this.#await(permit);
    return isGranted;
  }

  /** Resolves when a task that has been waiting for its worker to load may start. */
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

  async #await(permit: Promise<void>): Promise<void> {
    this.#asking = true;
    await permit;
    this.#asking = false;
    // Use the permit now or not at all: a saved permit would allow a burst later.
    this.#permitted = true;
    this.#onPermit();
    this.#permitted = false;
  }
}
