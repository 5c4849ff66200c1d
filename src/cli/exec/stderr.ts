import { type Board, useBoard } from '../../board/board.js';
import type { Display } from '../../board/display.js';
import { reasonOf } from '../../text/describe.js';
import type { Output, Shelf } from './spool.js';

const LF = 10;

/** Prints commands' standard error above the board, one command's at a time. */
export class Stderr {
  /** Resolves once all that it has been given is printed. */
  printed: Promise<unknown> = Promise.resolve();
  readonly #display: Display;
  readonly #shelf: Shelf;

  constructor(board: Board, shelf: Shelf) {
    this.#display = useBoard(board).display;
    this.#shelf = shelf;
  }

  print(output: Output): void {
    this.printed = this.printed
      .then(() => this.#print(output))
      .catch((error) => this.#display.log(`threadboard: ${reasonOf(error)}`));
  }

  async #print(output: Output): Promise<void> {
    // Only whole lines are printed, so that no row lands in the middle of one.
    let open = Buffer.alloc(0);
    for await (const chunk of this.#shelf.read(output)) {
      const bytes = Buffer.concat([open, chunk]);
      const end = bytes.lastIndexOf(LF) + 1 || (open.length > 0 ? bytes.length : 0);
      open = bytes.subarray(end);
      if (end > 0) await this.#display.relay('stderr', bytes.subarray(0, end));
    }
    if (open.length > 0) await this.#display.relay('stderr', Buffer.concat([open, Buffer.of(LF)]));
  }
}
