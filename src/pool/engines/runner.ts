import type { Transferable } from 'node:worker_threads';
import type { PackedError } from '../../wire/errors.js';
import type { Order, Routes, ThreadEvent } from '../../wire/messages.js';
import type { Slot } from '../../wire/slot.js';

/** How a batch ended: it ran, it could not be sent, or its runner died. */
export type Ending = { ms: number } | { unsent: PackedError } | { died: PackedError };

/** Something that runs one batch at a time: a thread, or a share of this one. */
export interface Runner {
  readonly slot: Slot;
  readonly alive: boolean;
  /** Rejects if the worker cannot be loaded. */
  readonly ready: Promise<void>;
  /** All of a batch's events are delivered before this resolves. */
  run(order: Order, routes: Routes | null, transfer?: readonly Transferable[]): Promise<Ending>;
  /** Has the running task look at the slot's abort flag. */
  wake(): void;
  /** Delivers the events that have been sent so far. */
  drain(): void;
  kill(): void;
  /** Runs `teardown` if it is alive, and resolves when it is gone. */
  close(): Promise<void>;
}

/** Takes a runner's events. It returns a promise while there is no room for more. */
export type Receiver = (event: ThreadEvent) => Promise<void> | undefined;
