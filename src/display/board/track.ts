import type { Job, JobStatus } from '../job/types.js';
import type { JobEntry } from './job-list.js';

/** The number of items, where the input says so: an array, a typed array, a `Set` or a `Map`. */
export function lengthOf(items: object): number | undefined {
  const { length, size } = items as { length?: unknown; size?: unknown };
  if (Symbol.asyncIterator in Object(items)) return undefined;
  return [length, size].find(Number.isInteger) as number | undefined;
}

/** The size of a chunk. Anything else counts as one byte, as an entry of a `Uint8Array` is. */
function bytesOf(item: unknown): number {
  return typeof item === 'string' ? Buffer.byteLength(item) : (Object(item).byteLength ?? 1);
}

/** The target of a loop over these items, if it can be known without using them up. */
export function targetOf(items: object, unit: Job['unit'] | undefined): number | undefined {
  const hasChunks =
    unit === 'bytes' && (Array.isArray(items) || items instanceof Set || typeof items === 'string');
  if (!hasChunks) return lengthOf(items);
  let bytes = 0;
  for (const item of items) bytes += bytesOf(item);
  return bytes;
}

// The size is read before the loop's body runs, because the body may transfer the chunk.
const stepOf = (item: unknown, { unit }: Job): number => (unit === 'bytes' ? bytesOf(item) : 1);

/** With no status, the loop was left early. A generator cannot tell a `break` from an error in the loop's body. */
function end(entry: JobEntry, status: JobStatus | undefined): void {
  if (entry.job.completed) return;
  entry.interrupted = status === undefined;
  // A warning or a failure that the loop's body has set stays.
  entry.job.complete(status === 'success' && entry.job.status !== 'normal' ? undefined : status);
}

export function* trackSync<Item>(items: Iterable<Item>, start: () => JobEntry): Iterable<Item> {
  const entry = start();
  let status: JobStatus | undefined;
  try {
    for (const item of items) {
      const step = stepOf(item, entry.job);
      yield item;
      entry.job.tick(step);
    }
    status = 'success';
  } catch (error) {
    status = 'failure';
    throw error;
  } finally {
    end(entry, status);
  }
}

export async function* trackAsync<Item>(
  items: AsyncIterable<Item>,
  start: () => JobEntry,
): AsyncIterable<Item> {
  const entry = start();
  let status: JobStatus | undefined;
  try {
    for await (const item of items) {
      const step = stepOf(item, entry.job);
      yield item;
      entry.job.tick(step);
    }
    status = 'success';
  } catch (error) {
    status = 'failure';
    throw error;
  } finally {
    end(entry, status);
  }
}
