import { Executor, type Work } from '../../thread/executor.js';
import { Outlet } from '../../thread/outlet.js';
import type { Order, Report, Routes, ThreadEvent } from '../../wire/messages.js';
import { Slot } from '../../wire/slot.js';
import type { Ending, Receiver, Runner } from './runner.js';

/** Runs a function on this thread, with the same job and the same loop as a worker thread. */
export class Inline implements Runner {
  readonly slot = Slot.create();
  readonly ready = Promise.resolve();
  alive = true;
  readonly #outlet: Outlet;
  readonly #executor: Executor;
  #abandon: ((ending: Ending) => void) | undefined;

  constructor(work: Work, receive: Receiver) {
    const send = (event: ThreadEvent): void => {
      if (this.alive) receive(event);
    };
    this.#outlet = new Outlet(this.slot, send);
    const report = (report: Report): void => send({ type: 'settled', report });
    // Nothing crosses a thread, so a thrown error stays the very same object.
    this.#executor = new Executor(work, this.#outlet, report, (value) => ({ value }));
  }

  run(order: Order, routes: Routes | null): Promise<Ending> {
    // With no ids to collapse by, each write goes straight to its row.
    this.#outlet.setRoutes(routes && { ...routes, ids: [] });
    return new Promise((resolve, reject) => {
      this.#abandon = resolve;
      this.#executor.run(order).then((ms) => resolve({ ms }), reject);
    });
  }

  wake(): void {
    this.#executor.wake();
  }

  drain(): void {}

  /** A function cannot be stopped, so it is no longer waited for or listened to. */
  kill(): void {
    this.alive = false;
    this.#abandon?.({ died: { value: 'abandoned' } });
  }

  async close(): Promise<void> {}
}
