import { digestOf } from '../define/name.js';
import { definitionOf } from '../define/registry.js';
import { checkSelfStart } from '../define/self-start.js';
import type { Display } from '../display/board/display.js';
import type { Work } from '../display/job/types.js';
import type { Host, Lanes, WorkerOptions } from '../engines/engine.js';
import { InlineLanes } from '../engines/inline.js';
import { resolveWorker, stableName, type WorkerLocation } from '../engines/locate.js';
import { threads } from '../engines/threads/engine.js';
import type { Identity } from '../journal/journal.js';
import { OpenPool } from './open-pool.js';
import { checkWorkOptions, concurrencyOf, type PoolOptions } from './options.js';
import type { WorkerSource } from './types.js';

/** The options of a pool that say how its worker runs. */
export function workerOptions(location: WorkerLocation, options: PoolOptions): WorkerOptions {
  return {
    ...options,
    ...location,
    concurrency: concurrencyOf(options),
    defaultConcurrency: !options.concurrency,
  };
}

/** A pool for a worker module, on this machine's threads or on the given engine. */
export function openModule(source: WorkerSource, options: PoolOptions, logsOnly?: Display): OpenPool {
  checkWorkOptions(options);
  const worker = workerOptions(resolveWorker(source, options.name), options);
  const { file, name } = worker;
  if (options.minThreads) checkSelfStart(() => file);
  const { engine = threads } = options;
  const open = (host: Host): Lanes => engine.open(host, worker);
  return new OpenPool(open, () => ({ worker: stableName(file), name, file }), options, logsOnly);
}

/** A pool for a function on this thread. A function that runs commands has their `identity` and `graceMs`. */
export function openFunction(
  given: Work,
  options: PoolOptions,
  { identity, graceMs }: { identity?: Identity; graceMs?: number } = {},
): OpenPool {
  checkWorkOptions(options, { unbounded: true });
  const { work, hooks } = definitionOf(given) ?? { work: given };
  if (hooks?.setup || hooks?.teardown)
    throw new TypeError(
      'This worker has `setup` or `teardown`, which run only in workers. Use `map` or `stream`',
    );
  const open = (host: Host): Lanes =>
    new InlineLanes(
      host,
      work,
      concurrencyOf(options),
      graceMs ?? options.gracePeriod,
      identity !== undefined,
    );
  return new OpenPool(
    open,
    () => identity ?? { worker: 'mapAsync', name: work.name || digestOf(work), work },
    options,
  );
}
