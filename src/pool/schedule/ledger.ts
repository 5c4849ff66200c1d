/** Which items of a batch are still owed an outcome. It is what makes each item settle exactly once. */
export class Ledger {
  readonly #open: Uint8Array;

  constructor(size: number) {
    this.#open = new Uint8Array(size).fill(1);
  }

  /** Closes the positions `from` up to `to`, and returns the ranges among them that were still open. */
  close(from: number, to = this.#open.length): [from: number, to: number][] {
    const part = this.#open.subarray(0, to);
    const ranges: [number, number][] = [];
    for (let start = part.indexOf(1, from); start !== -1; start = part.indexOf(1, start)) {
      const closed = part.indexOf(0, start);
      const end = closed === -1 ? part.length : closed;
      part.fill(0, start, end);
      ranges.push([start, end]);
    }
    return ranges;
  }
}
