import type { Engine } from '../engine.js';
import { WorkerLanes } from '../lanes/worker-lanes.js';
import { ThreadHandle } from './thread-handle.js';

/** The default engine, which runs the worker on threads of this process. */
export const threads: Engine = {
  kind: 'threads',
  open: (host, options) =>
    new WorkerLanes(host, options, (spec, listener) => new ThreadHandle(spec, listener)),
};
