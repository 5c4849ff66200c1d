import type { Routes, TextMessage } from '../../wire/messages.js';
import { SharedTexts } from '../../wire/texts.js';
import { WholeLines } from './whole-lines.js';

type OnText = (message: TextMessage) => Promise<void> | undefined;

/** Collects the text that one worker sends, in messages or through the shared memory of a `Lines`. */
export class TextCollector {
  /** The routes that the worker was last given. */
  routes: Routes | undefined;
  readonly #onText: OnText;
  readonly #lines = new WholeLines();
  /** Earlier memory is kept, because the worker may write to it until it receives the newer routes. */
  readonly #sharedTexts: SharedTexts[] = [];
  #buffer: SharedArrayBuffer | undefined;

  constructor(onText: OnText) {
    this.#onText = onText;
  }

  /** Makes routes for these ids. Returns whether the routes have changed. */
  route(ids: readonly string[] | undefined): boolean {
    if (ids === this.routes?.ids) return false;
    if (ids && (!this.#buffer || SharedTexts.byteLength(ids.length) > this.#buffer.byteLength)) {
      this.#buffer = new SharedArrayBuffer(SharedTexts.byteLength(Math.ceil(ids.length * 1.5)));
      this.#sharedTexts.push(new SharedTexts(this.#buffer).reset());
    }
    this.routes = ids && { ids, boxes: this.#buffer as SharedArrayBuffer };
    return true;
  }

  receive(message: TextMessage): Promise<void> | undefined {
    const printable = message.type === 'output' ? this.#lines.add(message) : message;
    return printable && this.#onText(printable);
  }

  /** Delivers the newest write for each id. */
  collectWrites(): void {
    for (const texts of this.#sharedTexts) {
      for (let at = 0; at < texts.count; at++) {
        const write = texts.take(at);
        if (write) this.#onText({ type: 'write', ...write });
      }
    }
  }

  /** Delivers all waiting text, including unfinished lines. */
  flush(): void {
    this.collectWrites();
    for (const output of this.#lines.flush()) this.#onText(output);
  }
}
