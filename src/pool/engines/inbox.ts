import { Boxes } from '../../wire/boxes.js';
import type { Routes, ThreadEvent } from '../../wire/messages.js';
import type { Listener } from './engine.js';
import { WholeLines } from './whole-lines.js';

/** Takes what a lane's runners send, by message or through boxes, to the listener of its latest batch. */
export class Inbox {
  readonly #thread: string;
  readonly #lines = new WholeLines();
  #listener: Listener | undefined;
  #routes: Routes | null = null;
  #boxes: Boxes | undefined;

  constructor(thread: string) {
    this.#thread = thread;
  }

  /** Turns to the next batch, and returns its routes: the same object as before while its ids are. */
  open(listener: Listener, ids: readonly string[] | undefined): Routes | null {
    this.#listener = listener;
    if (!ids) this.#routes = null;
    else if (ids !== this.#routes?.ids) {
      let boxes = this.#routes?.boxes;
      if (!boxes || Boxes.byteLength(ids.length) > boxes.byteLength) {
        boxes = new SharedArrayBuffer(Boxes.byteLength(Math.ceil(ids.length * 1.25)));
        this.#boxes = new Boxes(boxes).reset();
      }
      this.#routes = { ids, boxes };
    }
    return this.#routes;
  }

  receive(event: Exclude<ThreadEvent, { type: 'text' }>): Promise<void> | undefined {
    if (event.type === 'settled') {
      this.flush();
      this.#listener?.settled(event.report, this.#thread);
      return undefined;
    }
    const remark = event.type === 'output' ? this.#lines.add(event) : event;
    return remark && this.#listener?.heard(remark);
  }

  /** Hands over the newest write for each id. */
  collectWrites(): void {
    for (let box = 0; box < (this.#routes?.ids.length ?? 0); box++) {
      const write = this.#boxes?.take(box);
      if (write) this.#listener?.heard({ type: 'write', ...write });
    }
  }

  /** Hands over all that is waiting, unfinished lines included. */
  flush(): void {
    this.collectWrites();
    for (const output of this.#lines.flush()) this.#listener?.heard(output);
  }

  /** Forgets the boxes. A runner that was killed may go on writing to them for a moment. */
  dropRoutes(): void {
    this.#routes = null;
  }
}
