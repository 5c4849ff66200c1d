import type { FailureGroup } from '../display/board/facts.js';

const MAX_GROUPS = 1000;
const LABELS_KEPT = 5;
const OUTPUT_LINES = 3;
/** Reasons that start alike for this long count as the same. */
const REASON_LIMIT = 2000;
const ITEM = '<item>';

export interface ItemFailure {
  readonly index: number;
  readonly label: string;
  readonly reason: string;
  readonly place: string | undefined;
  /** The standard error of a failed command. */
  readonly stderr: string | undefined;
}

interface Group {
  count: number;
  reason: string;
  readonly place: string | undefined;
  items: { index: number; label: string }[];
  readonly output: readonly string[];
}

/** A reason often names its item, as in `ENOENT: open 'a.png'`. Without the name, it is the same for many items. */
function withoutItem(reason: string, label: string): string {
  if (label === '') return reason;
  const pieces = reason.split(label);
  return pieces.reduce((text, after, at) => {
    const isInsideAWord = /\w$/.test(pieces[at - 1]) || /^\w/.test(after);
    return text + (isInsideAWord ? label : ITEM) + after;
  });
}

function firstItems(items: Group['items']): Group['items'] {
  return items.sort((a, b) => a.index - b.index).slice(0, LABELS_KEPT);
}

function lastLines(text: string): string[] {
  return text
    .split(/[\r\n]+/)
    .filter((line) => line.trim() !== '')
    .slice(-OUTPUT_LINES);
}

/** A batch's failures, grouped by their reason and their place in the code. */
export class FailureGroups {
  readonly #groups = new Map<string, Group>();

  add({ index, label, place, stderr, ...failure }: ItemFailure): void {
    const reason = failure.reason.slice(0, REASON_LIMIT);
    const general = withoutItem(reason, label);
    const key = `${place} ${general}`;
    let group = this.#groups.get(key);
    if (!group) {
      if (this.#groups.size === MAX_GROUPS) return;
      group = { count: 0, reason, place, items: [], output: lastLines(stderr ?? '') };
      this.#groups.set(key, group);
    }
    group.count++;
    if (reason !== group.reason) group.reason = general;
    group.items = firstItems([...group.items, { index, label }]);
  }

  /** The largest group comes first, and then the one whose first item does. */
  list(): FailureGroup[] {
    // A reason may hold an item's name by chance, as `exited with status 2` does for the item `2`.
    const alike = new Map<string, Group>();
    for (const group of this.#groups.values()) {
      const key = `${group.place} ${group.reason}`;
      const { count = 0, items = [], output = group.output } = alike.get(key) ?? {};
      alike.set(key, {
        ...group,
        count: count + group.count,
        items: firstItems([...items, ...group.items]),
        output,
      });
    }
    return [...alike.values()]
      .sort((a, b) => b.count - a.count || a.items[0].index - b.items[0].index)
      .map(({ items, ...group }) => ({ ...group, labels: items.map(({ label }) => label) }));
  }
}
