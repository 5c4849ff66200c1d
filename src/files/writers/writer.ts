import type { Writable } from 'node:stream';
import { onExit } from '../../base/exit.js';
import { type StreamChunk, whenRoom } from '../../display/terminal/streams.js';

const FLUSH_LENGTH = 64 * 1024;

/** Collects small writes into blocks. Nothing waits longer than the next turn of the event loop. */
export class Writer {
  readonly #stream: Writable;
  readonly #cancelExitHook = onExit(() => this.flush());
  #pending = '';
  #scheduled = false;
  #written: Promise<unknown> = Promise.resolve();
  #failure: NodeJS.ErrnoException | undefined;

  /** `onClosed` is called when nothing more can be written, such as after `| head` has exited. */
  constructor(stream: Writable, onClosed: () => void = () => {}) {
    this.#stream = stream;
    stream.on('error', (error) => {
      this.#failure ??= error;
      onClosed();
    });
  }

  /** Returns a promise while there is no room for more. */
  write(chunk: StreamChunk): Promise<void> | undefined {
    if (typeof chunk === 'string') this.#hold(chunk);
    else {
      this.flush();
      this.#send(chunk);
    }
    return this.#failure ? undefined : whenRoom(this.#stream);
  }

  flush(): void {
    const text = this.#pending;
    this.#pending = '';
    this.#send(text);
  }

  /** Resolves once everything is written. A closed pipe is not an error, but a full disk is. */
  async end(): Promise<void> {
    this.#cancelExitHook();
    this.flush();
    const last = (await this.#written) as NodeJS.ErrnoException | undefined;
    const failure = this.#failure ?? last;
    if (failure && failure.code !== 'EPIPE') throw new Error(`Cannot write the results: ${failure.message}`);
  }

  #hold(text: string): void {
    this.#pending += text;
    if (this.#pending.length >= FLUSH_LENGTH) this.flush();
    else if (!this.#scheduled) {
      this.#scheduled = true;
      setImmediate(() => {
        this.#scheduled = false;
        this.flush();
      });
    }
  }

  #send(chunk: StreamChunk): void {
    if (chunk.length > 0 && !this.#failure)
      this.#written = new Promise((resolve) => this.#stream.write(chunk, resolve));
  }
}
