import { now } from '../../base/clock.js';

/** The timer counts as blocked when it has not fired for this many frames. */
const BLOCKED_AFTER = 1.5;
/** At most this many missed frames are drawn later. */
const MAX_MISSED_FRAMES = 16;
const EARLY_FRAMES_IN_A_ROW = 16;
const FRAMES_PER_EARLY_FRAME = 5;

/** Decides when to draw: on a timer, early for something new, or at an update while a synchronous loop blocks the timer. */
export class FrameClock {
  readonly #frameMs: number;
  readonly #draw: () => void;
  readonly #timer: NodeJS.Timeout;
  #overdueAt: number;
  readonly #earlyAllowedAt = { row: -Infinity, text: -Infinity };
  #drawing: 'due' | 'early' | undefined;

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

  /**
   * Draws at once, because a long synchronous step may follow and keep the timer from showing a new row or a new text.
   * Each of the two has an allowance, so that a loop that makes many draws few frames, and cannot starve the other.
   */
  drawEarly(change: 'row' | 'text'): void {
    const time = now();
    const interval = this.#frameMs * FRAMES_PER_EARLY_FRAME;
    const allowedAt = Math.max(this.#earlyAllowedAt[change], time - interval * (EARLY_FRAMES_IN_A_ROW - 1));
    if (time < allowedAt || time >= this.#overdueAt || this.#drawing) {
      this.catchUp();
      return;
    }
    this.#earlyAllowedAt[change] = allowedAt + interval;
    this.#drawOnce('early');
    this.#overdueAt = Math.min(this.#overdueAt, time + this.#frameMs);
  }

  get isEarly(): boolean {
    return this.#drawing === 'early';
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#overdueAt = Infinity;
  }

  #drawOnce(kind: 'due' | 'early' = 'due'): void {
    this.#drawing = kind;
    try {
      this.#draw();
    } finally {
      this.#drawing = undefined;
    }
  }
}
