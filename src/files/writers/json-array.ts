import type { Outputs } from '../output/outputs.js';
import type { OutputFormat } from './format.js';

/** Latin-1 has one character for each byte, so the lines are copied and not decoded. */
const withCommas = (lines: Buffer): Buffer =>
  Buffer.from(lines.toString('latin1').replaceAll('\n', ',\n'), 'latin1');

/** Joins result lines into one JSON array, with an entry on each line. */
export class JsonArrayFormat implements OutputFormat {
  /** The last lines wait until it is known whether a comma follows, so that only whole lines are written. */
  #lastLines: Buffer | undefined;

  add({ bytes }: Outputs): string | Buffer {
    const ready = this.#lastLines ? withCommas(this.#lastLines) : '[\n';
    this.#lastLines = bytes;
    return ready;
  }

  *end(): Generator<string | Buffer> {
    yield this.#lastLines ? withCommas(this.#lastLines.subarray(0, -1)) : '[';
    yield this.#lastLines ? '\n]\n' : ']\n';
  }
}
