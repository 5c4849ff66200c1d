import type { Host, WorkerOptions } from '../engine.js';
import { WorkerLanes } from '../lanes/worker-lanes.js';
import { ThreadHandle } from './thread-handle.js';

/** @deprecated Use `threads.open`. */
export class ThreadLanes extends WorkerLanes {
  constructor(host: Host, options: WorkerOptions) {
    super(host, options, (spec, listener) => new ThreadHandle(spec, listener));
  }
}
