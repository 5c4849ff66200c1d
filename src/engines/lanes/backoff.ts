import { now } from '../../base/clock.js';

const FIRST_DELAY_MS = 200;
const LONGEST_DELAY_MS = 5000;
/** After this many ms without a failure, the delay starts from the beginning again. */
const CALM_MS = 30_000;

/** The timer for retrying a failed start. Its delay doubles with each failure. */
export class Backoff {
  readonly #retry: () => void;
  #timer: NodeJS.Timeout | undefined;
  #failures = 0;
  #failedAt = -Infinity;

  constructor(retry: () => void) {
    this.#retry = retry;
  }

  get isPending(): boolean {
    return this.#timer !== undefined;
  }

  /** Schedules a retry that nobody is waiting for, so it does not keep the process alive. */
  retryInBackground(): void {
    if (now() - this.#failedAt > CALM_MS) this.#failures = 0;
    this.#failedAt = now();
    this.#schedule(++this.#failures).unref();
  }

  /** Schedules a retry for a caller who has waited through `attempts` failures. Earlier failures do not delay it. */
  retryForCaller(attempts: number): void {
    this.#schedule(attempts);
  }

  cancel(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #schedule(failures: number): NodeJS.Timeout {
    this.cancel();
    const delay = Math.min(FIRST_DELAY_MS * 2 ** (failures - 1), LONGEST_DELAY_MS);
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.#retry();
    }, delay);
    return this.#timer;
  }
}
