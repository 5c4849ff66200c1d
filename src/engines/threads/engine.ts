import type { Engine } from '../engine.js';
import { warn } from '../lanes/notices.js';
import { WorkerLanes } from '../lanes/worker-lanes.js';
import { overriddenLimits } from './overridden-limits.js';
import { ThreadHandle } from './thread-handle.js';

/** The default engine, which runs the worker on threads of this process. */
export const threads: Engine = {
  kind: 'threads',
  open(host, options) {
    for (const warning of overriddenLimits(options.resourceLimits)) warn(host, warning);
    return new WorkerLanes(host, options, (spec, listener) => new ThreadHandle(spec, listener));
  },
};
