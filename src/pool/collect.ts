import { BatchError, type TaskError } from './errors.js';
import type { RunOptions } from './options.js';
import type { Scheduler } from './schedule/scheduler.js';
import type { Input } from './types.js';

/** Runs one item to its result. */
export async function collectOne(scheduler: Scheduler, item: unknown, options: RunOptions): Promise<unknown> {
  let result: unknown;
  let failure: TaskError | undefined;
  const run = scheduler.submitOne(item, options, {
    succeeded: (_start, _items, values) => {
      [result] = values;
    },
    failed: (error) => {
      failure = error;
    },
  });
  await run.done;
  if (failure) throw failure;
  return result;
}

/** Runs all items to their results, in input order. */
export async function collect(
  scheduler: Scheduler,
  input: Input<unknown>,
  options: RunOptions,
): Promise<unknown[]> {
  const errors: TaskError[] = [];
  const parts: { start: number; values: readonly unknown[] }[] = [];
  let length = Array.isArray(input) ? input.length : 0;
  const run = scheduler.submit(input, options, {
    succeeded: (start, _items, values) => {
      parts.push({ start, values });
      length = Math.max(length, start + values.length);
    },
    failed: (error) => {
      errors.push(error);
      length = Math.max(length, error.index + 1);
      if (options.stopOnError ?? true) run.cancel();
    },
  });
  await run.done;

  const results = new Array<unknown>(length);
  if (errors.length > 0) results.fill(undefined);
  for (const { start, values } of parts) {
    for (let offset = 0; offset < values.length; offset++) results[start + offset] = values[offset];
  }
  if (errors.length === 0) return results;
  errors.sort((a, b) => a.index - b.index);
  throw new BatchError(errors, results);
}
