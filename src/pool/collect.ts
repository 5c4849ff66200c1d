import type { AnyIterable, BatchOptions } from '../schedule/options.js';
import { ArrayInput } from './inputs/array.js';
import type { OpenPool } from './open-pool.js';
import { ArraySink } from './sinks/array.js';

/** Runs all items, and resolves with their results in input order. */
export async function collect(
  pool: OpenPool,
  items: AnyIterable<unknown>,
  options: BatchOptions,
): Promise<unknown[]> {
  const input = pool.inputOf(items, options);
  const sink = new ArraySink(
    options.stopOnError ?? true,
    input instanceof ArrayInput ? input.items : undefined,
  );
  const batch = pool.createBatch(input, sink, options);
  batch.start();
  try {
    return await sink.results();
  } finally {
    if (!batch.cancelled) pool.warnIfGrown(items, input);
  }
}
