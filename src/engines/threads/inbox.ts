import { Boxes } from '../../wire/boxes.js';
import type { Routes, TextMessage } from '../../wire/messages.js';
import { WholeLines } from './whole-lines.js';

/** Gathers the text that one thread sends, by message or through the boxes of a `Lines`. */
export class Inbox {
  /** The routes that the thread has. */
  routes: Routes | undefined;
  readonly #heard: (message: TextMessage) => Promise<void> | undefined;
  readonly #lines = new WholeLines();
  /** The thread may still write to earlier boxes while newer routes are on their way to it. */
  readonly #boxes: Boxes[] = [];
  #buffer: SharedArrayBuffer | undefined;

  constructor(heard: (message: TextMessage) => Promise<void> | undefined) {
    this.#heard = heard;
  }

  /** Makes routes for these ids. Returns whether they differ from those before. */
  route(ids: readonly string[] | undefined): boolean {
    if (ids === this.routes?.ids) return false;
    if (ids && (!this.#buffer || Boxes.byteLength(ids.length) > this.#buffer.byteLength)) {
      this.#buffer = new SharedArrayBuffer(Boxes.byteLength(Math.ceil(ids.length * 1.5)));
      this.#boxes.push(new Boxes(this.#buffer).reset());
    }
    this.routes = ids && { ids, boxes: this.#buffer as SharedArrayBuffer };
    return true;
  }

  receive(message: TextMessage): Promise<void> | undefined {
    const ready = message.type === 'output' ? this.#lines.add(message) : message;
    return ready && this.#heard(ready);
  }

  /** Hands over the newest write for each id. */
  collectWrites(): void {
    for (const boxes of this.#boxes) {
      for (let box = 0; box < boxes.count; box++) {
        const write = boxes.take(box);
        if (write) this.#heard({ type: 'write', ...write });
      }
    }
  }

  /** Hands over all that is waiting, unfinished lines included. */
  flush(): void {
    this.collectWrites();
    for (const output of this.#lines.flush()) this.#heard(output);
  }
}
