import type { FailureGroup, ItemFailure } from '../display/board/facts.js';

const FAILURES_KEPT = 5;
/** Reasons that start alike for this long count as the same. */
const REASON_LIMIT = 2000;
const ITEM = '<item>';
/** The reason for a line that cannot be read names that line. */
const BAD_LINE = /^(Cannot read .*?, line )\d+/;

/** A reason often names its item, as in `ENOENT: open 'a.png'`. Without the name, it is the same for many items. */
function withoutItem(reason: string, label: string): string {
  if (label === '') return reason;
  const pieces = reason.split(label);
  return pieces.reduce((text, after, at) => {
    const isInsideAWord = /\w$/.test(pieces[at - 1]) || /^\w/.test(after);
    return text + (isInsideAWord ? label : ITEM) + after;
  });
}

function firstOf<Failure extends ItemFailure>(failures: Failure[]): Failure[] {
  return failures.sort((a, b) => a.index - b.index).slice(0, FAILURES_KEPT);
}

/** A batch's failures, grouped by their reason and their place in the code. */
export class FailureGroups<Failure extends ItemFailure = ItemFailure> {
  readonly #groups = new Map<string, FailureGroup<Failure>>();
  readonly #maxGroups: number;

  /** A failure that would need more than `maxGroups` groups is left out. */
  constructor(maxGroups = Infinity) {
    this.#maxGroups = maxGroups;
  }

  add(failure: Failure): void {
    const { label, place } = failure;
    const reason = failure.reason.slice(0, REASON_LIMIT);
    const general = withoutItem(reason.replace(BAD_LINE, '$1<number>'), label);
    const key = `${place} ${general}`;
    let group = this.#groups.get(key);
    if (!group) {
      if (this.#groups.size === this.#maxGroups) return;
      group = { count: 0, reason, place, first: [] };
      this.#groups.set(key, group);
    }
    group.count++;
    if (reason !== group.reason) group.reason = general;
    group.first = firstOf([...group.first, failure]);
  }

  /** The largest group comes first, and then the one whose first item does. */
  list(): FailureGroup<Failure>[] {
    // A reason may hold an item's name by chance, as `exited with status 2` does for the item `2`.
    const alike = new Map<string, FailureGroup<Failure>>();
    for (const group of this.#groups.values()) {
      const key = `${group.place} ${group.reason}`;
      const { count = 0, first = [] } = alike.get(key) ?? {};
      alike.set(key, { ...group, count: count + group.count, first: firstOf([...first, ...group.first]) });
    }
    return [...alike.values()].sort((a, b) => b.count - a.count || a.first[0].index - b.first[0].index);
  }
}
