import { check, numberIn } from '../base/check.js';
import { partBytes } from '../files/part-bytes.js';
import type { BatchOptions } from '../schedule/options.js';

type Weigh = NonNullable<BatchOptions['weight']>;

const aWeight = numberIn(0, Number.MAX_SAFE_INTEGER);

/** Each item's share of a total's bar and ETA. */
export class Weights {
  readonly #weigh: Weigh;
  readonly #weights: number[] = [];
  #total = 0;

  /**
   * The weights of a batch, from its `weight` option or from the sizes of file parts. `items` is undefined unless the
   * input is an array. Returns undefined if all items count the same.
   */
  static of(items: readonly unknown[] | undefined, { weight }: BatchOptions): Weights | undefined {
    if (weight && !items)
      throw new TypeError('Expected `items` to be an array, as `weight` needs all of them at the start');
    const weigh =
      weight ?? (partBytes(items?.[0]) === undefined ? undefined : (item) => partBytes(item) ?? 0);
    if (!weigh || !items) return undefined;
    const weights = new Weights(weigh);
    for (const item of items) weights.add(item);
    return weights.total > 0 ? weights : undefined;
  }

  constructor(weigh: Weigh) {
    this.#weigh = weigh;
  }

  get total(): number {
    return this.#total;
  }

  get count(): number {
    return this.#weights.length;
  }

  at(index: number): number {
    return this.#weights[index];
  }

  /** Weighs the next item. */
  add(item: unknown): void {
    const index = this.#weights.length;
    const weight = this.#weigh(item, index);
    check(`weight(items[${index}])`, weight, aWeight);
    this.#weights.push(weight);
    this.#total += weight;
  }
}
