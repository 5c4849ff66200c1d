import { now } from '../base/clock.js';
import { routeMessage } from '../job/message.js';
import { Boxes } from '../wire/boxes.js';
import type { Routes, Speech } from '../wire/messages.js';
import type { Slot } from '../wire/slot.js';

/** The way out for a thread's reports: shared memory where they may collapse, and messages where not. */
export class Outlet {
  readonly slot: Slot;
  readonly say: (speech: Speech) => void;
  /** The stamp of the latest text. */
  stamp = 0;
  #lines: { boxById: Map<string, number>; boxes: Boxes } | undefined;

  constructor(slot: Slot, say: (speech: Speech) => void) {
    this.slot = slot;
    this.say = say;
  }

  get hasLines(): boolean {
    return this.#lines !== undefined;
  }

  setRoutes(routes: Routes | null): void {
    this.#lines = routes
      ? { boxById: new Map(routes.ids.map((id, box) => [id, box])), boxes: new Boxes(routes.boxes) }
      : undefined;
  }

  /** Publishes one of the running job's texts. */
  publish(box: number, text: string): void {
    const stamp = ++this.stamp;
    if (!this.slot.boxes.put(box, text, stamp)) this.say({ type: 'text', box, text, stamp });
  }

  /** Sends `"id->msg"` to the pool's lines. Its stamp is the time, which orders it among other threads' too. */
  writeLine(text: string): void {
    const lines = this.#lines;
    const route = lines && routeMessage(text, lines.boxById);
    const stamp = now();
    if (!route || !lines.boxes.put(route.row, text, stamp)) this.say({ type: 'write', text, stamp });
  }
}
