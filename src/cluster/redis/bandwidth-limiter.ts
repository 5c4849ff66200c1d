import { now } from '../../base/clock.js';
import { PIECE_BYTES } from '../protocol.js';

/** A round trip with a full load should take about this many ms. A lock has about 3 s to spare when it is renewed. */
const TRIP_MS = 250;
const MAX_PIECES = 32;

/**
 * Limits the bytes in flight on one connection to what the network carries in `TRIP_MS`. Redis answers in order,
 * so heartbeats and lock renewals wait behind those bytes, and a silent connection counts as dropped.
 */
export class BandwidthLimiter {
  #pieces = 2;
  #bytesInFlight = 0;
  readonly #waiting: { bytes: number; start(): void }[] = [];

  /** How many pieces one command should carry. */
  get pieces(): number {
    return this.#pieces;
  }

  /** Runs a command that carries `bytes` in either direction, once there is room for them. */
  async carry<Result>(bytes: number, command: () => Promise<Result>): Promise<Result> {
    await new Promise<void>((start) => {
      this.#waiting.push({ bytes, start });
      this.#admit();
    });
    const load = this.#bytesInFlight / PIECE_BYTES;
    const startedAt = now();
    try {
      return await command();
    } finally {
      const fitting = Math.floor((load * TRIP_MS) / (now() - startedAt));
      // A light load measures only the latency, not the bandwidth.
      if (2 * load >= this.#pieces)
        this.#pieces = Math.max(2, Math.min(fitting, 2 * this.#pieces, MAX_PIECES));
      this.#bytesInFlight -= bytes;
      this.#admit();
    }
  }

  #admit(): void {
    for (let next = this.#waiting[0]; next; next = this.#waiting[0]) {
      if (this.#bytesInFlight > 0 && this.#bytesInFlight + next.bytes > this.#pieces * PIECE_BYTES) return;
      this.#bytesInFlight += next.bytes;
      this.#waiting.shift()?.start();
    }
  }
}
