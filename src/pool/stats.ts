import { now } from '../base/clock.js';
import type { PoolStats } from './types.js';

const SLOWEST_KEPT = 10;

export class Stats {
  completed = 0;
  failed = 0;
  retried = 0;
  readonly #threads = new Map<string, PoolStats['threads'][number]>();
  readonly #slowest: PoolStats['slowest'] = [];
  #wallMs = 0;
  #busySince: number | undefined;

  /** An attempt has to take longer than this many ms to be among the slowest. */
  get slowAfter(): number {
    return this.#slowest[SLOWEST_KEPT - 1]?.ms ?? -1;
  }

  setBusy(busy: boolean): void {
    const time = now();
    this.#wallMs += time - (this.#busySince ?? time);
    this.#busySince = busy ? time : undefined;
  }

  addWork(thread: string, items: number, busyMs: number): void {
    const before = this.#threads.get(thread) ?? { items: 0, busyMs: 0 };
    this.#threads.set(thread, { items: before.items + items, busyMs: before.busyMs + busyMs });
  }

  addAttempt(attempt: PoolStats['slowest'][number]): void {
    if (attempt.ms <= this.slowAfter) return;
    this.#slowest.push(attempt);
    this.#slowest.sort((a, b) => b.ms - a.ms).splice(SLOWEST_KEPT);
  }

  read(): PoolStats {
    const { completed, failed, retried } = this;
    const wallMs = this.#wallMs + (this.#busySince === undefined ? 0 : now() - this.#busySince);
    return structuredClone({
      completed,
      failed,
      retried,
      wallMs,
      threads: [...this.#threads.values()],
      slowest: this.#slowest,
    });
  }
}
