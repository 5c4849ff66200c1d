import type { Watcher } from '../schedule/events.js';
import type { Scheduler } from '../schedule/scheduler.js';
import { forcedCloseError } from './errors.js';

/** A stream counts as abandoned once its reader has taken nothing for this many ms. */
const ABANDONED_MS = 500;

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
    const patience = ABANDONED_MS * 2 ** this.#attempts++;
    do await this.#awaitBatches(patience);
    while (!this.#isAtRest());
    try {
      await scheduler.closeEngine(this.#teardownLimit.signal);
    } finally {
      if (scheduler.batches.length === 0) this.#onFinished();
      else this.#attempt = undefined;
    }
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
