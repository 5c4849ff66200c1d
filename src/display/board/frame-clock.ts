import { now } from '../../base/clock.js';

/** The timer counts as blocked when it has not fired for this many frames. */
const BLOCKED_AFTER = 1.5;
/** At most this many missed frames are drawn later. */
const MAX_MISSED_FRAMES = 16;

/** Decides when to draw: on a timer, or at a job's update while a synchronous loop blocks the timer. */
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
   * Called after each update on this thread, to draw a frame that the timer has missed. Each call makes up for one
   * missed frame. So all the updates after a slow step show before the next step, and a fast loop still draws no more
   * often than the timer would.
   */
  catchUp(): void {
    const time = now();
    if (time < this.#overdueAt || this.#drawing) return;
    this.#drawOnce();
    // Drawing time does not count as missed time, or a slow terminal would starve the loop.
    const missedSince = Math.max(this.#overdueAt, time - this.#frameMs * MAX_MISSED_FRAMES);
    this.#overdueAt = missedSince + this.#frameMs + (now() - time);
  }

  /** Draws at once unless a frame was just drawn. Call it before a loop blocks the thread. */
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
