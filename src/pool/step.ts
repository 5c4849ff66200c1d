import { onAbort } from '../schedule/abort.js';
import { TaskError } from '../schedule/errors.js';
import type { OuterJob } from '../watch/steps.js';
import { STEP_FAILURE } from '../worker/run-task.js';
import { RunningJob } from '../worker/running-job.js';
import type { OpenPool } from './open-pool.js';
import type { RunOptions } from './options.js';

function indexOf(job: OuterJob): number | undefined {
  // Reading `job.index` would tell a journal that the result depends on the item's place.
  if (job instanceof RunningJob) return RunningJob.index(job);
  return 'index' in job ? job.index : undefined;
}

/** Runs `pool.run(item, { job })`. The call has the job's index, stops with the job, and fails as the job's own failure. */
export async function runStep(
  pool: OpenPool,
  item: unknown,
  job: OuterJob,
  options: RunOptions,
): Promise<unknown> {
  const controller = new AbortController();
  const signals = [options.signal, 'signal' in job ? job.signal : undefined].filter((signal) => !!signal);
  for (const signal of signals) if (signal.aborted) controller.abort(signal.reason);
  const cleanups = signals.map((signal) => onAbort(signal, () => controller.abort(signal.reason)));
  const { send } = job as { send?(message: unknown): void };
  const onMessage = options.onMessage ?? (send && ((message: unknown) => send.call(job, message)));
  try {
    return await new Promise((resolve, reject) =>
      pool.call(item, { ...options, signal: controller.signal, onMessage }, resolve, reject, indexOf(job)),
    );
  } catch (error) {
    if (error instanceof TaskError) Object.defineProperty(error, STEP_FAILURE, { value: true });
    throw error;
  } finally {
    for (const cleanup of cleanups) cleanup();
  }
}
