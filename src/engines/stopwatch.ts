import { now } from '../base/clock.js';

const BEAT_MS = 50;

/**
 * Measures elapsed time, leaving out the time in which the process was suspended, for example by Ctrl-Z.
 *
 * A process is not told when it is suspended. So a suspension is detected as a gap in a heartbeat that ends with SIGCONT.
 */
export class Stopwatch {
  readonly #suspensions: [from: number, to: number][] = [];
  #timer: NodeJS.Timeout | undefined;
  #lastBeatAt = 0;
  #lastGap: [from: number, to: number] = [0, 0];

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
    process.off('SIGCONT', this.#onContinued);
  }

  /** Calls back after any pending SIGCONT has been handled, which takes a whole turn of the event loop. */
  afterSignals(callback: () => void): void {
    setImmediate(() => setImmediate(callback));
  }

  /** The ms for which the process has run since `time`. Call it from `afterSignals`. */
  since(time: number): number {
    let ms = now() - time;
    for (const [from, to] of this.#suspensions) ms -= Math.max(0, to - Math.max(from, time));
    return ms;
  }

  #beat(): void {
    const time = now();
    if (time - this.#lastBeatAt > 2 * BEAT_MS) this.#lastGap = [this.#lastBeatAt, time];
    this.#lastBeatAt = time;
  }

  readonly #onContinued = (): void => {
    this.#beat();
    if (now() - this.#lastGap[1] < 2 * BEAT_MS) this.#suspensions.push(this.#lastGap);
    this.#lastGap = [0, 0];
  };
}
