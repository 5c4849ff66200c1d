import { fstatSync } from 'node:fs';
import { whenRoom } from '../terminal/streams.js';

const FLUSH_LENGTH = 64 * 1024;

/** Whether another program reads standard output. It may print to the terminal, where a live board cannot see it. */
export function feedsAProgram(): boolean {
  const stats = fstatSync(1);
  return stats.isFIFO() || stats.isSocket();
}

/** Standard output, written in blocks but never later than the next turn of the event loop. */
export class Stdout {
  #pending = '';
  #scheduled = false;
  #written: Promise<unknown> = Promise.resolve();
  #failure: NodeJS.ErrnoException | undefined;

  /** `onClosed` is called once nothing more can be written, as when `| head` has had enough. */
  constructor(onClosed: () => void = () => {}) {
    process.stdout.on('error', (error) => {
      this.#failure ??= error;
      onClosed();
    });
  }

  /** Returns a promise while there is no room for more. */
  write(text: string): Promise<void> | undefined {
    this.#pending += text;
    if (this.#pending.length >= FLUSH_LENGTH) this.#flush();
    else if (!this.#scheduled) {
      this.#scheduled = true;
      setImmediate(() => {
        this.#scheduled = false;
        this.#flush();
      });
    }
    return whenRoom(process.stdout);
  }

  /** Resolves once all is written. A reader that has left is no error; a full disk is. */
  async end(): Promise<void> {
    this.#flush();
    const failure = ((await this.#written) as NodeJS.ErrnoException | undefined) ?? this.#failure;
    if (failure && failure.code !== 'EPIPE') throw new Error(`Cannot write the results: ${failure.message}`);
  }

  #flush(): void {
    const text = this.#pending;
    this.#pending = '';
    if (text !== '' && !this.#failure)
      this.#written = new Promise((resolve) => process.stdout.write(text, resolve));
  }
}
