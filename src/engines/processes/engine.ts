import { checkOptions, type Rule } from '../../base/check.js';
import type { Engine } from '../engine.js';
import { WorkerLanes } from '../lanes/worker-lanes.js';
import { ProcessHandle } from './process-handle.js';

/** How {@link processes} runs its children. */
export interface ProcessOptions {
  /** A process with more than this many bytes resident is replaced before its next item. */
  maxMemory?: number;
}

/** No process is smaller, so a lesser number is a mistake of unit. */
const LEAST_MEMORY = 2 ** 20;

const someBytes: Rule = [
  'a number of bytes, such as 512 * 2 ** 20',
  (bytes) => typeof bytes === 'number' && bytes >= LEAST_MEMORY,
];

/** An engine that runs the worker in child processes, where a crash in native code fails one item and no more. */
export function processes(options: ProcessOptions = {}): Engine {
  checkOptions(options, { maxMemory: someBytes });
  const { maxMemory = Infinity } = options;
  return {
    kind: 'processes',
    open: (host, worker) =>
      new WorkerLanes(host, worker, (spec, listener) => new ProcessHandle(spec, listener, maxMemory)),
  };
}
