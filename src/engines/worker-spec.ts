import { reasonOf } from '../text/describe.js';
import { Copier } from '../wire/copy.js';
import type { Terminals } from '../wire/messages.js';
import { viewsIn } from '../wire/post.js';
import type { WorkerOptions } from './engine.js';

/** The environment and `workerData` as they were when a pool started its first worker. All its workers get them. */
export interface StartupData {
  readonly env: NodeJS.ProcessEnv;
  readonly workerData: unknown;
  /** For each view in `workerData`, whether it is a `Buffer`. */
  readonly buffers: boolean[] | undefined;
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

export function captureStartupData(options: WorkerOptions): StartupData {
  const entries = Object.entries(options.env ?? process.env);
  const env = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  const copier = new Copier();
  try {
    const workerData = copier.copy(options.workerData);
    return { env, workerData, buffers: copier.buffers && viewsIn(workerData).map(Buffer.isBuffer) };
  } catch (cause) {
    throw new Error(`\`workerData\` cannot pass between threads: ${reasonOf(cause)}`, { cause });
  }
}
