import { freeDescriptors } from '../../base/limits.js';

/** Descriptors that are left for the rest of the program, besides one for the task of each worker. */
const RESERVED = 24;
/** A thread opens this many descriptors for its event loop, some time after it is created. */
const PER_STARTING_WORKER = 4;
/** Descriptors may have been freed after this many ms. */
const EXPIRY_MS = 5000;

/** Limits the number of workers while file descriptors are scarce. */
export class DescriptorLimit {
  maxWorkers = Infinity;
  readonly #onExpired: () => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(onExpired: () => void) {
    this.#onExpired = onExpired;
  }

  /** Whether one more worker fits beside the `workers` that exist, of which `starting` are not ready yet. */
  hasRoom(workers: number, starting: number): boolean {
    return workers === 0 || freeDescriptors() >= RESERVED + workers + PER_STARTING_WORKER * (starting + 1);
  }

  /** Allows no more than `workers` for a while. */
  lowerTo(workers: number): void {
    this.maxWorkers = workers;
    this.cancel();
    this.#timer = setTimeout(() => {
      this.maxWorkers = Infinity;
      this.#onExpired();
    }, EXPIRY_MS).unref();
  }

  cancel(): void {
    clearTimeout(this.#timer);
  }
}
