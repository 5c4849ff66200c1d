import { reasonOf } from '../display/text/describe.js';
import type { Terminals, WorkerSettings } from '../wire/messages.js';
import { pack } from '../wire/pack.js';
import { unpack } from '../wire/unpack.js';
import { type CloneableData, toCloneable } from '../wire/worker-data.js';
import type { WorkerOptions } from './engine.js';

/** The environment and `workerData` as they were when a pool started its first worker. All its workers get them. */
export interface StartupData {
  readonly env: NodeJS.ProcessEnv;
  readonly workerData: unknown;
  /** `workerData` in the form that a thread is created with. */
  readonly forThreads: CloneableData;
}

/** Everything that is needed to start one worker. */
export interface WorkerSpec {
  readonly options: WorkerOptions;
  readonly lane: number;
  /** Whether loading fails if the module lacks the pool's export. Calls that name their own export do not need it. */
  readonly needsExport: boolean;
  readonly terminals: Terminals | undefined;
  /** Throws if `workerData` cannot be copied. */
  startupData(): StartupData;
}

export function settingsOf({ options, lane, needsExport, terminals }: WorkerSpec): WorkerSettings {
  const { file, name, loadOptions, maxItemsPerThread: maxItems = Infinity } = options;
  return { file, name, needsExport, loadOptions, lane, maxItems, terminals };
}

export function captureStartupData(options: WorkerOptions): StartupData {
  const entries = Object.entries(options.env ?? process.env);
  const env = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  try {
    const packed = pack(options.workerData);
    const workerData = unpack(packed);
    return {
      env,
      workerData,
      forThreads: packed.needsRestoring ? toCloneable(packed) : { value: workerData },
    };
  } catch (cause) {
    throw new Error(`\`workerData\` cannot pass between threads: ${reasonOf(cause)}`, { cause });
  }
}
