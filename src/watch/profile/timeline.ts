const BINS = 256;
const FIRST_BIN_MS = 0.05;

/** The ms spent on one thing, in each bin of a timeline. */
export type Series = Float64Array;

export const sum = (values: Iterable<number>): number =>
  [...values].reduce((total, value) => total + value, 0);

/** Time in a fixed number of equal bins. They double in length as time passes, so memory use is constant. */
export class Timeline {
  binMs = FIRST_BIN_MS;
  readonly #all: Series[] = [];

  series(): Series {
    const series = new Float64Array(BINS);
    this.#all.push(series);
    return series;
  }

  /** Counts the time between `from` and `to`, or the given `share` of it. */
  add(series: Series, from: number, to: number, share = 1): void {
    while (to >= BINS * this.binMs) this.#halve();
    const { binMs } = this;
    for (let bin = Math.max(0, Math.floor(from / binMs)); from < to && bin * binMs < to; bin++)
      series[bin] += share * (Math.min(to, (bin + 1) * binMs) - Math.max(from, bin * binMs));
  }

  /** The ms of `series` in each of `count` equal parts of the time up to `end`. */
  resample(series: Series, end: number, count: number): number[] {
    const parts = new Array<number>(count).fill(0);
    const partMs = end / count;
    for (let bin = 0; bin < BINS && bin * this.binMs < end; bin++) {
      const [from, to] = [bin * this.binMs, Math.min(end, (bin + 1) * this.binMs)];
      for (let part = Math.floor(from / partMs); part < count && part * partMs < to; part++) {
        const overlap = Math.min(to, (part + 1) * partMs) - Math.max(from, part * partMs);
        parts[part] += (series[bin] * overlap) / (to - from);
      }
    }
    return parts;
  }

  #halve(): void {
    this.binMs *= 2;
    for (const series of this.#all) {
      for (let bin = 0; bin < BINS / 2; bin++) series[bin] = series[2 * bin] + series[2 * bin + 1];
      series.fill(0, BINS / 2);
    }
  }
}
