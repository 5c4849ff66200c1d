import { EventEmitter } from 'node:events';
import type { Transferable, Worker } from 'node:worker_threads';
import type { Message, Port, TaskResults } from '../../../wire/messages.js';
import { inPlaceOf } from '../../engine.js';
import { detach } from '../frames.js';
import type { ChildSlot } from './child-slot.js';
import type { Share } from './helper.js';
import type { Uplink } from './uplink.js';

/** What the executor takes for a thread's port. Shared memory goes to the helper, and all else to the parent. */
export class ChildPort extends EventEmitter implements Port {
  readonly #uplink: Uplink;
  readonly #slot: ChildSlot;
  readonly #helper: Worker;

  constructor(uplink: Uplink, slot: ChildSlot, helper: Worker) {
    super();
    this.#uplink = uplink;
    this.#slot = slot;
    this.#helper = helper;
  }

  postMessage(message: Message, transfer?: readonly Transferable[]): void {
    if (message.type === 'gauge') this.#helper.postMessage({ gauge: message.buffer } satisfies Share);
    else if (message.type !== 'report') this.#uplink.send(message);
    else {
      if (message.ms !== undefined) this.#slot.review();
      this.#uplink.sendWrites();
      this.#report(message);
      detach(transfer);
    }
  }

  #report(report: TaskResults & { ms?: number }): void {
    const { from, values, ms } = report;
    try {
      this.#uplink.send({ ...report, type: 'report' });
    } catch (error) {
      // Some values cross between threads but cannot leave their process. Each of those fails alone.
      for (const part of inPlaceOf(report, error)) this.#report(part);
      if (ms !== undefined)
        this.#report({ from: from + values.length, values: [], startedAt: 0, busyMs: 0, ms });
    }
  }
}
