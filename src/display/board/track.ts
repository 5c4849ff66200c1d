import type { Job, JobStatus } from '../job/types.js';

/** The number of items, where the input says so: an array, a typed array, a `Set` or a `Map`. */
export function lengthOf(items: object): number | undefined {
  const { length, size } = items as { length?: unknown; size?: unknown };
  if (Symbol.asyncIterator in Object(items)) return undefined;
  return [length, size].find(Number.isInteger) as number | undefined;
}

// If the consumer leaves either loop early, only `finally` runs, so the job keeps its current status.

export function* trackSync<Item>(items: Iterable<Item>, start: () => Job): Iterable<Item> {
  const job = start();
  let status: JobStatus | undefined;
  try {
    for (const item of items) {
      yield item;
      job.tick();
    }
    status = 'success';
  } catch (error) {
    status = 'failure';
    throw error;
  } finally {
    job.complete(status);
  }
}

export async function* trackAsync<Item>(items: AsyncIterable<Item>, start: () => Job): AsyncIterable<Item> {
  const job = start();
  let status: JobStatus | undefined;
  try {
    for await (const item of items) {
      yield item;
      job.tick();
    }
    status = 'success';
  } catch (error) {
    status = 'failure';
    throw error;
  } finally {
    job.complete(status);
  }
}
