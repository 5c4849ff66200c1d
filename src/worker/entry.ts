import { workerData } from 'node:worker_threads';
import { type PackedError, packError } from '../wire/errors.js';
import type { Control } from '../wire/messages.js';
import type { Slot } from '../wire/slot.js';
import type { WorkerModule } from './load.js';
import { serve } from './serve.js';

let worker: WorkerModule | undefined;

/** The function that piscina calls. It gives what went wrong, if anything, and whether the worker had loaded by then. */
export default async function handle(
  control: Control,
  slot?: Slot,
): Promise<[PackedError, loaded: boolean] | undefined> {
  try {
    if (control.type === 'stop') await worker?.teardown?.();
    else {
      worker = await serve(control, slot);
      await worker.setup?.(workerData);
    }
    return undefined;
  } catch (error) {
    return [packError(error), worker !== undefined];
  }
}
