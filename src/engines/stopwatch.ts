import { now } from '../base/clock.js';

const BEAT_MS = 50;

/**
 * Measures time without that in which the process was stopped, as by Ctrl-Z.
 *
 * Nothing tells a process that it is being stopped. So a stop is the silence of a heartbeat that SIGCONT ends.
 */
export class Stopwatch {
  readonly #stops: [from: number, to: number][] = [];
  #timer: NodeJS.Timeout | undefined;
  #beatAt = 0;
  #silence: [from: number, to: number] = [0, 0];

  /** Starts to watch for stops, until `stop`. It does not keep the process alive. */
  start(): void {
    if (this.#timer) return;
    this.#beatAt = now();
    this.#timer = setInterval(() => this.#beat(), BEAT_MS).unref();
    process.on('SIGCONT', this.#continued);
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    process.off('SIGCONT', this.#continued);
  }

  /** Calls back once a SIGCONT that has just come has been heard, which takes a whole turn of the event loop. */
  afterSignals(callback: () => void): void {
    setImmediate(() => setImmediate(callback));
  }

  /** The ms for which the process has run since `time`. Ask from `afterSignals`. */
  since(time: number): number {
    let ms = now() - time;
    for (const [from, to] of this.#stops) ms -= Math.max(0, to - Math.max(from, time));
    return ms;
  }

  #beat(): void {
    const time = now();
    if (time - this.#beatAt > 2 * BEAT_MS) this.#silence = [this.#beatAt, time];
    this.#beatAt = time;
  }

  readonly #continued = (): void => {
    this.#beat();
    if (now() - this.#silence[1] < 2 * BEAT_MS) this.#stops.push(this.#silence);
    this.#silence = [0, 0];
  };
}
