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
  // V8 keeps an array as a slow dictionary if it is made very long at once.
  const results = new Array<unknown>(Array.isArray(input) ? Math.min(input.length, 2 ** 25) : 0);
  const put = (index: number, value: unknown): void => {
    while (results.length < index) results.push(undefined);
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
    batch.start();
  });
  if (fault) throw fault.reason;
  if (errors.length === 0) return results;
  errors.sort((a, b) => a.index - b.index);
  throw new BatchError(errors, Array.from(results), stopsAtFailure);
}
