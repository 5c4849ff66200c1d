import { lazy } from '../base/lazy.js';
import type { Display } from '../board/display.js';
import type { Host, Lanes, WorkerOptions } from '../engines/engine.js';
import { InlineLanes } from '../engines/inline.js';
import { locateWorker, stableName } from '../engines/locate.js';
import { threads } from '../engines/threads/engine.js';
import type { Identity } from '../journal/journal.js';
import type { Work } from '../worker/running-job.js';
import { OpenPool } from './open-pool.js';
import { checkWorkOptions, concurrencyOf, type PoolOptions } from './options.js';

const crypto = lazy<typeof import('node:crypto')>('node:crypto');

/** The options of a pool that say how its worker runs. */
export function workerOptions(file: string, options: PoolOptions): WorkerOptions {
  const { name = 'default', concurrency } = options;
  return { ...options, file, name, concurrency: concurrencyOf(options), defaultConcurrency: !concurrency };
}

/** A pool for a worker module, on this machine's threads or on the given engine. */
export function openModule(path: string | URL, options: PoolOptions, logsOnly?: Display): OpenPool {
  checkWorkOptions(options);
  const worker = workerOptions(locateWorker(path), options);
  const { file, name } = worker;
  const { engine = threads } = options;
  const open = (host: Host): Lanes => engine.open(host, worker);
  return new OpenPool(open, () => ({ worker: stableName(file), name, file }), options, logsOnly);
}

/** A pool for a function on this thread. A function that stands for other work has that work's `identity` and `graceMs`. */
export function openFunction(
  work: Work,
  options: PoolOptions,
  { identity, graceMs }: { identity?: Identity; graceMs?: number } = {},
): OpenPool {
  checkWorkOptions(options, { unbounded: true });
  const digest = (): string => crypto().createHash('sha256').update(`${work}`).digest('hex').slice(0, 12);
  const open = (host: Host): Lanes =>
    new InlineLanes(host, work, concurrencyOf(options), graceMs ?? options.gracePeriod);
  return new OpenPool(
    open,
    () => identity ?? { worker: 'mapAsync', name: work.name || digest(), work },
    options,
  );
}
