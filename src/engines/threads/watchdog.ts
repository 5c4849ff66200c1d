import { now } from '../../base/clock.js';
import { STARTED_AT } from '../../wire/gauge.js';
import { CANCEL_GRACE_MS, TIMEOUT_GRACE_MS } from '../engine.js';
import type { Stopwatch } from '../stopwatch.js';
import type { Held } from './held.js';
import type { Runner } from './thread.js';

/** Enforces timeouts and cancellation on a lane's thread, from outside it. */
export class Watchdog {
  readonly #held: readonly Held[];
  readonly #stopwatch: Stopwatch;
  readonly #stuck: (held: Held, position?: number) => void;
  readonly #graces = new Set<NodeJS.Timeout>();
  #thread: Runner | undefined;
  #timer: NodeJS.Timeout | undefined;
  #dueAt = Infinity;
  /** The latest task to have timed out. */
  #late: { held: Held; position: number } | undefined;

  /** `stuck` hears of a cancelled chunk, or a task that has timed out, once its time to tidy up is over. */
  constructor(held: readonly Held[], stopwatch: Stopwatch, stuck: (held: Held, position?: number) => void) {
    this.#held = held;
    this.#stopwatch = stopwatch;
    this.#stuck = stuck;
  }

  /** Turns to the lane's next thread, or to none. */
  watch(thread: Runner | undefined): void {
    for (const timer of [this.#timer, ...this.#graces]) clearTimeout(timer);
    this.#graces.clear();
    this.#dueAt = Infinity;
    this.#thread = thread;
  }

  /** Looks at the running task within `ms`. */
  expect(ms: number): void {
    if (ms === Infinity || now() + ms >= this.#dueAt) return;
    this.#stopwatch.start();
    this.#dueAt = now() + ms;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => void this.look(), Math.ceil(ms)).unref();
  }

  /** Aborts the running task if its time is up. */
  async look(): Promise<void> {
    await new Promise<void>((resolve) => this.#stopwatch.afterSignals(resolve));
    clearTimeout(this.#timer);
    this.#dueAt = Infinity;
    if (!this.#thread?.ready) return;
    const { slot, gauges } = this.#thread;
    for (const held of this.#held) {
      const { timeout } = held.chunk.data;
      const position = slot.position(held.ticket);
      const late = this.#late?.held === held && this.#late.position === position;
      const running = !late && slot.isRunning(held.ticket);
      const left = running ? timeout - this.#stopwatch.since(gauges[0].numbers[STARTED_AT]) : timeout;
      this.expect(left > 0 ? left : timeout);
      if (left > 0) continue;
      this.#late = { held, position };
      this.abort(held, position);
    }
  }

  /** Aborts the task at `position`, or with none the whole chunk. */
  abort(held: Held, position?: number): void {
    if (!this.#thread || this.#thread.slot.isCancelled(held.ticket)) return;
    this.#thread.slot.abort(held.ticket, position);
    if (this.#thread.ready) this.#thread.post({ type: 'wake' });
    const grace = setTimeout(
      () => {
        this.#graces.delete(grace);
        // Messages that could not be drained are read first.
        setImmediate(this.#stuck, held, position);
      },
      position === undefined ? CANCEL_GRACE_MS : TIMEOUT_GRACE_MS,
    );
    this.#graces.add(grace.unref());
  }
}
