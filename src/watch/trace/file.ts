import { closeSync, fstatSync, openSync, writeSync } from 'node:fs';

const END = '\n]}\n';

/**
 * A file in the Chrome trace event format. Each write ends with the closing brackets, and the next write overwrites
 * them, so the file is valid whenever the process dies. A pipe cannot be overwritten, so it gets its ending only at
 * the close.
 */
export class TraceFile {
  /** Roughly the size of the events added so far. */
  bytes = 0;
  readonly #descriptor: number;
  readonly #seekable: boolean;
  #pending = '';
  /** The offset at which the ending starts, and the file's size. */
  #position = 0;
  #size = 0;

  constructor(path: string, first: object) {
    this.#descriptor = openSync(path, 'w');
    this.#seekable = fstatSync(this.#descriptor).isFile();
    this.#pending = `{"displayTimeUnit":"ms","traceEvents":[\n${JSON.stringify(first)}`;
  }

  /** How many characters wait for `flush`. */
  get waiting(): number {
    return this.#pending.length;
  }

  add(event: object): void {
    const line = toLine(event);
    this.#pending += line;
    this.bytes += Buffer.byteLength(line);
  }

  /** Writes the added events, then the `provisional` ones, which the next flush overwrites. */
  flush(provisional: readonly object[], last = false): void {
    const kept = Buffer.from(this.#pending);
    const ending = Buffer.from(this.#seekable || last ? provisional.map(toLine).join('') + END : '');
    const padding = Buffer.alloc(Math.max(0, this.#size - this.#position - kept.length - ending.length), ' ');
    const bytes = Buffer.concat([kept, ending, padding]);
    this.#pending = '';
    for (let at = 0; at < bytes.length; ) {
      at += writeSync(this.#descriptor, bytes, at, undefined, this.#seekable ? this.#position + at : null);
    }
    this.#size = this.#position + bytes.length;
    this.#position += kept.length;
  }

  close(): void {
    closeSync(this.#descriptor);
  }
}

function toLine(event: object): string {
  return `,\n${JSON.stringify(event)}`;
}
