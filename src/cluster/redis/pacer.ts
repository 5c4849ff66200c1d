import { now } from '../../base/clock.js';
import { PIECE_BYTES } from '../protocol.js';

/** A round trip with a full load should take about this many ms. A lock has some 3 s to spare when it is renewed. */
const TRIP_MS = 250;
const MOST_PIECES = 32;

/**
 * Keeps the bytes under way on one connection to what its link carries in a moment. Redis answers in order, so
 * heartbeats and lock renewals wait behind those bytes, and a connection that answers nothing is taken as dropped.
 */
export class Pacer {
  #pieces = 2;
  #underWay = 0;
  readonly #waiting: { bytes: number; start(): void }[] = [];

  /** How many pieces one command should carry. */
  get pieces(): number {
    return this.#pieces;
  }

  /** Runs a command that carries so many bytes, in either direction, once there is room for them. */
  async carry<Result>(bytes: number, command: () => Promise<Result>): Promise<Result> {
    await new Promise<void>((start) => {
      this.#waiting.push({ bytes, start });
      this.#admit();
    });
    const load = this.#underWay / PIECE_BYTES;
    const startedAt = now();
    try {
      return await command();
    } finally {
      const fitting = Math.floor((load * TRIP_MS) / (now() - startedAt));
      // A light load measures the delay, and says nothing of how much the link can carry.
      if (2 * load >= this.#pieces)
        this.#pieces = Math.max(2, Math.min(fitting, 2 * this.#pieces, MOST_PIECES));
      this.#underWay -= bytes;
      this.#admit();
    }
  }

  #admit(): void {
    for (let next = this.#waiting[0]; next; next = this.#waiting[0]) {
      if (this.#underWay > 0 && this.#underWay + next.bytes > this.#pieces * PIECE_BYTES) return;
      this.#underWay += next.bytes;
      this.#waiting.shift()?.start();
    }
  }
}
