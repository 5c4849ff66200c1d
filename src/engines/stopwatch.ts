import { now } from '../base/clock.js';

const BEAT_MS = 50;
/** Any thread may catch a signal, so the main thread may have been running for this many ms when it hears of SIGCONT. */
const SIGNAL_DELAY_MS = 100;
/** A new gap may open during a wait for SIGCONT. The waits are limited, so that a busy thread still has timeouts. */
const MAX_WAITS = 2;

type HeartbeatGap = readonly [from: number, to: number];
const NO_GAP: HeartbeatGap = [-Infinity, -Infinity];

/**
 * Measures elapsed time, leaving out the time in which the process was suspended, for example by Ctrl-Z.
 *
 * A process is not told when it is suspended. So a suspension is detected as a gap in a heartbeat that ends with SIGCONT.
 */
export class Stopwatch {
  readonly #suspensions: HeartbeatGap[] = [];
  #timer: NodeJS.Timeout | undefined;
  #lastBeatAt = 0;
  #lastGap = NO_GAP;

  /** Watches for suspensions until `stop` is called. It does not keep the process alive. */
  start(): void {
    if (this.#timer) return;
    this.#lastBeatAt = now();
    this.#timer = setInterval(() => this.#beat(), BEAT_MS).unref();
    process.on('SIGCONT', this.#onContinued);
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#lastGap = NO_GAP;
    process.off('SIGCONT', this.#onContinued);
  }

  /** Calls back once it is known whether the last gap was a suspension. Handling a signal takes a turn of the event loop. */
  afterSignals(callback: () => void, waitsLeft = MAX_WAITS): void {
    const settle = (): void => {
      this.#beat();
      if (waitsLeft === 0 || !this.#isGapRecent()) callback();
      else setTimeout(() => this.afterSignals(callback, waitsLeft - 1), SIGNAL_DELAY_MS);
    };
    setImmediate(() => setImmediate(settle));
  }

  /** The ms for which the process has run from `time` to the last beat. Call it from `afterSignals`. */
  since(time: number): number {
    let ms = this.#lastBeatAt - time;
    for (const [from, to] of this.#suspensions) ms -= Math.max(0, to - Math.max(from, time));
    return ms;
  }

  #beat(): void {
    const time = now();
    if (time - this.#lastBeatAt > 2 * BEAT_MS) {
      // A busy machine may hold this thread up again between a suspension and its SIGCONT.
      this.#lastGap = [this.#isGapRecent() ? this.#lastGap[0] : this.#lastBeatAt, time];
    }
    this.#lastBeatAt = time;
  }

  /** Whether, as of the last beat, a SIGCONT could still explain the last gap. */
  #isGapRecent(): boolean {
    return this.#lastBeatAt - this.#lastGap[1] < SIGNAL_DELAY_MS;
  }

  readonly #onContinued = (): void => {
    this.#beat();
    if (this.#isGapRecent()) this.#suspensions.push(this.#lastGap);
    this.#lastGap = NO_GAP;
  };
}
