import { basename } from 'node:path';
import { formatBytes } from '../display/text/numbers.js';
import { isFilePart } from '../files/part-bytes.js';
import { peekSnapshot } from '../schedule/snapshot.js';
import { labelOf, type Task } from '../schedule/task.js';

/** The fields that may name an item, the most telling first. */
const NAMING_FIELDS = ['name', 'path', 'file', 'url', 'id'];

/** The name that the caller or the item gives. The source may have reused the item since its snapshot was taken. */
const givenNameOf = (task: Task): string | undefined =>
  task.label ?? nameOf(peekSnapshot(task)) ?? nameOf(task.item);

/** A task's name in a trace. Unlike errors and results, which have the item beside them, a trace names an object too. */
export const traceLabelOf = (task: Task): string => givenNameOf(task) ?? labelOf(task);

/** A task's name on its row. A record with no name of its own is named by its line. */
export function rowLabelOf(task: Task): string {
  const line = typeof task.item === 'string' || typeof task.item === 'number' ? undefined : lineLabelOf(task);
  return givenNameOf(task) ?? line ?? labelOf(task);
}

/** Such as `line 21 of orders.csv`, for an item from a file. */
export function lineLabelOf({ place }: Task): string | undefined {
  return place && `line ${place.line} of ${basename(place.name)}`;
}

/** The name of an object, from the first of its fields that may hold one. */
export function nameOf(item: unknown): string | undefined {
  if (Object(item) !== item) return undefined;
  try {
    if (isFilePart(item)) return `${basename(item.path)} at ${formatBytes(item.start)}`;
    return asName(item) ?? NAMING_FIELDS.map((field) => asName(Object(item)[field])).find(Boolean);
  } catch {
    // A getter has thrown.
    return undefined;
  }
}

function asName(value: unknown): string | undefined {
  return ['string', 'number', 'bigint'].includes(typeof value) || value instanceof URL
    ? `${value}`
    : undefined;
}

/** The ids that a task's row in a `Lines` may have, the most likely first. */
export function lineIdsOf(task: Task): string[] {
  const { item, index } = task;
  const id =
    Object(item) === item ? asName(Object.getOwnPropertyDescriptor(item, 'id')?.value) : asName(item);
  // A number's row is the one with that number, whatever its place in the input.
  const place = typeof item === 'number' ? undefined : `${index}`;
  return [id, rowLabelOf(task), place].filter((each) => each !== undefined);
}
