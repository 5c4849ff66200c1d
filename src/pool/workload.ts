import { lazy } from '../base/lazy.js';
import type { Display } from '../board/display.js';
import type { Work } from '../thread/executor.js';
import { inlineSession, threadSession } from './engines/local.js';
import { locateWorker, stableName } from './locate.js';
import { checkWorkOptions, concurrencyOf, type PoolOptions } from './options.js';
import { Scheduler } from './schedule/scheduler.js';

const crypto = lazy<typeof import('node:crypto')>('node:crypto');

/**
 * A scheduler for a worker module, on this machine's threads or on the given engine.
 * With `logsOnly`, it shows no rows, and its logs go to that display.
 */
export function scheduleModule(worker: string | URL, options: PoolOptions, logsOnly?: Display): Scheduler {
  checkWorkOptions(options);
  const file = locateWorker(worker);
  const { engine, name = 'default' } = options;
  return new Scheduler(
    {
      open: (context) =>
        engine?.open(context) ?? threadSession(concurrencyOf(options), { ...options, file, name }),
      identity: () => ({ worker: stableName(file), name }),
    },
    options,
    logsOnly,
  );
}

/** A scheduler for a function on this thread. */
export function scheduleFunction(work: Work, options: PoolOptions): Scheduler {
  checkWorkOptions(options);
  const digest = (): string => crypto().createHash('sha256').update(`${work}`).digest('hex').slice(0, 12);
  return new Scheduler(
    {
      open: () => inlineSession(concurrencyOf(options), work),
      identity: () => ({ worker: 'mapAsync', name: work.name || digest() }),
    },
    options,
  );
}
