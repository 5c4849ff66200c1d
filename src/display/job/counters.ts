import { aName, aNumber, check } from '../../base/check.js';

/** What one attempt has added to its batch's counters. */
export type Counts = readonly (readonly [name: string, amount: number])[];

/** More counters than this means that a name is made from data, and that memory would grow with the input. */
const MAX_COUNTERS = 1000;

function checkRoom(size: number, name: string): void {
  if (size < MAX_COUNTERS) return;
  throw new RangeError(
    `Cannot count ${JSON.stringify(name.slice(0, 100))}: a batch may have at most ${MAX_COUNTERS} counters. ` +
      'To count by a key from the data, return the keys and sum them in the caller',
  );
}

/** Does one `job.count`, and returns the position of its entry. A task has few names, so a search beats a `Map`. */
export function addCount(counts: [string, number][], name: string, amount: number): number {
  if (!Number.isFinite(amount)) check('amount', amount, aNumber);
  for (let at = 0; at < counts.length; at++) {
    if (counts[at][0] !== name) continue;
    counts[at][1] += amount;
    return at;
  }
  if (typeof name !== 'string' || name === '') check('name', name, aName);
  checkRoom(counts.length, name);
  return counts.push([name, amount]) - 1;
}

/** The sums of many attempts' counts. */
export class Counters {
  readonly #sums = new Map<string, { amount: number }>();
  readonly #isLimited: boolean;

  /** A pool's counters have no limit, because they add up those of all its batches. */
  constructor({ isLimited = false } = {}) {
    this.#isLimited = isLimited;
  }

  add(counts: Counts | undefined): void {
    if (!counts) return;
    for (const [name, amount] of counts) {
      const sum = this.#sums.get(name);
      if (sum) sum.amount += amount;
      else {
        if (this.#isLimited) checkRoom(this.#sums.size, name);
        this.#sums.set(name, { amount });
      }
    }
  }

  addEach(list: readonly (Counts | undefined)[] | undefined): void {
    if (list) for (const counts of list) this.add(counts);
  }

  /** The sums, with what the `running` tasks have counted so far. */
  read(running: readonly { counts?: Counts | undefined }[] = []): Record<string, number> {
    const sums = new Map(Array.from(this.#sums, ([name, { amount }]) => [name, amount]));
    for (const { counts = [] } of running)
      for (const [name, amount] of counts) sums.set(name, (sums.get(name) ?? 0) + amount);
    return Object.fromEntries(sums);
  }
}
