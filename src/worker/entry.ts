import { workerData } from 'node:worker_threads';
import { type PackedError, packError } from '../wire/errors.js';
import type { Control } from '../wire/messages.js';
import type { SharedTaskState } from '../wire/task-state.js';
import type { WorkerModule } from './load.js';
import { serve } from './serve.js';

let worker: WorkerModule | undefined;

/** The function that piscina calls. On a failure it returns the error, and whether the worker module had loaded. */
export default async function handle(
  control: Control,
  state?: SharedTaskState,
): Promise<[PackedError, loaded: boolean] | undefined> {
  try {
    if (control.type === 'stop') await worker?.teardown?.();
    else {
      worker = await serve(control, state);
      await worker.setup?.(workerData, { lane: control.lane ?? 0 });
    }
    return undefined;
  } catch (error) {
    return [packError(error), worker !== undefined];
  }
}
