import { sizeOfCommand } from './limits.js';
import type { Template } from './template.js';

export interface GroupOptions {
  readonly template: Template;
  readonly maxItems: number;
  /** The largest command, as `sizeOfCommand` counts it. */
  readonly maxBytes: number;
  /** The last items are spread evenly over this many commands, so that no lane is left idle. */
  readonly lanes: number;
}

interface SizedItem {
  readonly item: unknown;
  /** What the item adds to a command. */
  readonly bytes: number;
}

/** Puts the items of `-n` and `-X` into groups. The same items always give the same groups, as a journal needs. */
export async function* groupItems(
  items: Iterable<unknown> | AsyncIterable<unknown>,
  { template, maxItems, maxBytes, lanes }: GroupOptions,
): AsyncIterable<unknown[]> {
  const waiting: SizedItem[] = [];
  let waitingBytes = 0;
  /** The room that the command's own words leave for items. */
  let room: number | undefined;

  function measure(item: unknown): number {
    // `{1} {2}` needs exactly its items, whatever their size.
    if (template.numbersMembers(item)) return 0;
    const { fixed, added } = template.measure(item, sizeOfCommand);
    room ??= maxBytes - fixed;
    return added;
  }

  function takeGroup(count: number): unknown[] {
    let bytes = waiting[0].bytes;
    let end = 1;
    while (
      end < Math.min(count, maxItems, waiting.length) &&
      bytes + waiting[end].bytes <= (room ?? Infinity)
    ) {
      bytes += waiting[end++].bytes;
    }
    waitingBytes -= bytes;
    return waiting.splice(0, end).map(({ item }) => item);
  }

  let failure: { error: unknown } | undefined;
  try {
    for await (const item of items) {
      try {
        const bytes = measure(item);
        waiting.push({ item, bytes });
        waitingBytes += bytes;
      } catch {
        // An item that cannot be an argument gets a group of its own, whose task reports the error.
        yield [item];
      }
      if (
        waiting.length >= maxItems * lanes ||
        (waiting.length > 0 && waitingBytes > (room ?? Infinity) * lanes)
      )
        yield takeGroup(maxItems);
    }
  } catch (error) {
    // The items before an unreadable line still run, as they do without groups.
    failure = { error };
  }
  for (let left = lanes; waiting.length > 0; left--)
    yield takeGroup(Math.ceil(waiting.length / Math.max(left, 1)));
  if (failure) throw failure.error;
}
