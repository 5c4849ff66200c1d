import type { Watcher } from '../schedule/events.js';
import type { Scheduler } from '../schedule/scheduler.js';
import { forcedCloseError } from './errors.js';

/** A stream seems abandoned when nothing is read for this many ms. One that has been read before gets longer. */
const NEVER_READ_MS = 500;
const READ_BEFORE_MS = 5000;

/**
 * Closes a pool: waits for its batches, and then ends its workers.
 *
 * A stream waits for its reader, and there may be none. Nothing can tell a missing reader from a slow one, so a stream
 * that seems abandoned is not cancelled. The workers end without it, and start again if its reader comes back.
 */
export class Closer implements Watcher {
  /** Resolves when the workers have ended for the first time. */
  readonly closed: Promise<void>;
  readonly #scheduler: Scheduler;
  readonly #onFinished: () => void;
  readonly #teardownLimit = new AbortController();
  /** The attempt to close that is under way. */
  #attempt: Promise<void> | undefined;
  #attempts = 0;
  #stopWaiting: (() => void) | undefined;

  /** `onFinished` is called once no batch is left and the workers have ended. */
  constructor(scheduler: Scheduler, onFinished: () => void) {
    this.#scheduler = scheduler;
    this.#onFinished = onFinished;
    scheduler.resume();
    scheduler.watch(this);
    this.closed = this.#attempt = this.#close();
  }

  /** Resolves when the workers that were started again for a stream have ended. */
  get closedAgain(): Promise<void> | undefined {
    return this.#attempts > 1 && this.#scheduler.batches.length === 0 ? this.#attempt : undefined;
  }

  /** Rejects all unfinished work, and ends the workers at once. */
  force(): void {
    this.stopTeardown();
    this.#scheduler.cancelAll(forcedCloseError(), { force: true });
  }

  /** Gives `teardown` no more time. */
  stopTeardown(): void {
    this.#teardownLimit.abort();
  }

  onEvent({ type }: { type: string }): void {
    this.#attempt ??= this.#close();
    if (type === 'ended' && this.#scheduler.batches.length === 0) this.#stopWaiting?.();
  }

  async #close(): Promise<void> {
    const scheduler = this.#scheduler;
    // Each wrong guess costs a restart of the workers, so each further guess waits twice as long.
    const factor = 2 ** this.#attempts++;
    for (let isAtRest = false; !isAtRest; ) {
      const hadReader = this.#hasReader();
      await this.#awaitBatches(factor * (hadReader ? READ_BEFORE_MS : NEVER_READ_MS));
      // A reader that has arrived meanwhile has yet to get the longer wait.
      isAtRest = this.#isAtRest() && (hadReader || !this.#hasReader());
    }
    try {
      await scheduler.closeEngine(this.#teardownLimit.signal);
    } finally {
      if (scheduler.batches.length === 0) this.#onFinished();
      else this.#attempt = undefined;
    }
  }

  #hasReader(): boolean {
    return this.#scheduler.batches
      .map((batch) => batch.status())
      .some(({ settled, unread }) => settled > unread);
  }

  #isAtRest(): boolean {
    return this.#scheduler.batches.every((batch) => batch.status().unattended);
  }

  /** Resolves when no batch is left, or when nothing has been settled or read for `patience` ms. */
  async #awaitBatches(patience: number): Promise<void> {
    if (this.#scheduler.batches.length === 0) return;
    const progress = (): string =>
      `${this.#scheduler.batches.map((batch) => batch.status()).map(({ settled, unread }) => [settled, unread])}`;
    let before = progress();
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#stopWaiting = resolve;
      timer = setInterval(() => {
        const current = progress();
        if (current === before) resolve();
        before = current;
      }, patience);
    });
    clearInterval(timer);
  }
}
