import { checkOptions, type Rule } from '../../base/check.js';
import type { Engine } from '../engine.js';
import { warn } from '../lanes/notices.js';
import { WorkerLanes } from '../lanes/worker-lanes.js';
import { ProcessHandle } from './process-handle.js';
import { planStack } from './stack.js';

/** How {@link processes} runs its children. */
export interface ProcessOptions {
  /** A process with more than this many bytes resident is replaced before its next item. */
  maxMemory?: number | undefined;
}

/** No process is smaller than this, so a smaller number must be in the wrong unit. */
const MIN_MEMORY = 2 ** 20;

const someBytes: Rule = [
  'a number of bytes, such as 512 * 2 ** 20',
  (bytes) => typeof bytes === 'number' && bytes >= MIN_MEMORY,
];

/** A single executable runs its own program whatever its arguments are, so each child would start more children. */
function refuseSingleExecutable(): void {
  if (!process.getBuiltinModule?.('node:sea')?.isSea()) return;
  throw new Error(
    '`processes()` cannot run in a single executable, because each child process would start the main program again. Leave out `engine` to use threads',
  );
}

/** An engine that runs the worker in child processes, where a crash in native code fails only one item. */
export function processes(options: ProcessOptions = {}): Engine {
  checkOptions(options, { maxMemory: someBytes });
  const { maxMemory = Infinity } = options;
  return {
    kind: 'processes',
    open(host, worker) {
      refuseSingleExecutable();
      const { warning } = planStack(worker.resourceLimits?.stackSizeMb);
      if (warning) warn(host, warning);
      return new WorkerLanes(host, worker, (spec, listener) => new ProcessHandle(spec, listener, maxMemory));
    },
  };
}
