import { now } from '../../base/clock.js';
import { CANCEL_GRACE_MS } from './engine.js';
import type { Runner } from './runner.js';

/** How long a task that has timed out has to tidy up before its thread is ended, in ms. */
const TIMEOUT_GRACE_MS = 100;

/** Enforces timeouts and cancellation on a runner, from outside it, for the length of one batch. */
export class Watchdog {
  cancelled = false;
  /** The item for whose timeout the runner was killed. */
  killedFor: number | undefined;
  readonly #runner: Runner;
  #timeoutTimer: NodeJS.Timeout | undefined;
  #cancelTimer: NodeJS.Timeout | undefined;

  constructor(runner: Runner) {
    this.#runner = runner;
  }

  /** Looks at the running item whenever it could have run for `timeout` ms. */
  enforce(timeout: number): void {
    if (timeout === Infinity) return;
    const { slot } = this.#runner;
    const { position, running } = slot;
    const left = running ? slot.startedAt + timeout - now() : timeout;
    if (left > 0) {
      this.#timeoutTimer = setTimeout(() => this.enforce(timeout), Math.ceil(left));
      return;
    }
    slot.abort(position);
    this.#timeoutTimer = setTimeout(() => {
      if (slot.position !== position || !slot.running) return this.enforce(timeout);
      this.killedFor = position;
      this.#runner.kill();
    }, TIMEOUT_GRACE_MS);
    this.#runner.wake();
  }

  cancel(): void {
    if (this.cancelled) return;
    this.cancelled = true;
    this.#cancelTimer = setTimeout(() => this.#runner.kill(), CANCEL_GRACE_MS);
    this.#runner.slot.abort();
    this.#runner.wake();
  }

  stop(): void {
    clearTimeout(this.#timeoutTimer);
    clearTimeout(this.#cancelTimer);
  }
}
