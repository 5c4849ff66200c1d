import { BatchError, type TaskError } from '../schedule/errors.js';
import type { BatchOptions, Input } from '../schedule/options.js';
import type { OpenPool } from './open-pool.js';

/** Runs all items to their results, in input order. */
export async function collect(
  pool: OpenPool,
  input: Input<unknown>,
  options: BatchOptions,
): Promise<unknown[]> {
  const stopsAtFailure = options?.stopOnError ?? true;
  const errors: TaskError[] = [];
  let results: unknown[] = [];
  /** Which places of an array hold a result, and no longer an item. */
  let filled: Uint8Array | undefined;
  const put = (index: number, value: unknown): void => {
    if (filled) filled[index] = 1;
    else while (results.length < index) results.push(undefined);
    results[index] = value;
  };

  const fault = await new Promise<{ reason: unknown } | undefined>((ended) => {
    const batch = pool.batch(input, options, {
      stopsAtFailure,
      succeeded: ({ index }, value) => put(index, value),
      failed({ index }, error) {
        put(index, undefined);
        errors.push(error);
      },
      ended,
    });
    // For millions of quick items, a second array would take a tenth of the time.
    const items = batch.feed?.source.array;
    if (items) [results, filled] = [items, new Uint8Array(items.length)];
    batch.start();
  });
  if (fault) throw fault.reason;
  if (errors.length === 0) return results;
  errors.sort((a, b) => a.index - b.index);
  const finished = Array.from(results, (value, index) => (filled?.[index] === 0 ? undefined : value));
  throw new BatchError(errors, finished, stopsAtFailure);
}
