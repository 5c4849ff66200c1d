import { now } from '../base/clock.js';

/** The timer counts as blocked once it is this many frames since it last fired. */
const BLOCKED_AFTER = 1.5;
/** The most missed frames that reports make up for. */
const MOST_OWED = 16;

/** Says when a frame is drawn: on a timer, or at a report while a synchronous loop keeps the timer from firing. */
export class FrameClock {
  readonly #frameMs: number;
  readonly #draw: () => void;
  readonly #timer: NodeJS.Timeout;
  #overdueAt: number;
  #drawnAt = -Infinity;
  #drawing = false;

  constructor(frameMs: number, draw: () => void) {
    this.#frameMs = frameMs;
    this.#draw = draw;
    this.#overdueAt = now() + frameMs * BLOCKED_AFTER;
    this.#timer = setInterval(() => {
      this.#overdueAt = now() + frameMs * BLOCKED_AFTER;
      this.#drawOnce();
    }, frameMs).unref();
  }

  /**
   * Follows each report on this thread, and draws a frame that the timer has missed. Each report pays off one of
   * them, so the several reports that follow a slow step all show before the next step, and a quick loop still
   * draws no more often than the timer would.
   */
  catchUp(): void {
    const time = now();
    if (time < this.#overdueAt || this.#drawing) return;
    this.#drawOnce();
    // Time spent drawing is owed to nobody, or a slow terminal would leave the loop no time at all.
    const owedSince = Math.max(this.#overdueAt, time - this.#frameMs * MOST_OWED);
    this.#overdueAt = owedSince + this.#frameMs + (now() - time);
  }

  /** Draws at once unless there has just been a frame, for a loop that is about to block the thread. */
  frameIfDue(): void {
    const time = now();
    if (time - this.#drawnAt < this.#frameMs) return;
    this.#overdueAt = time;
    this.catchUp();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#overdueAt = Infinity;
  }

  #drawOnce(): void {
    this.#drawnAt = now();
    this.#drawing = true;
    try {
      this.#draw();
    } finally {
      this.#drawing = false;
    }
  }
}
