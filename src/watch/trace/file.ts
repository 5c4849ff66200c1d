import { closeSync, fstatSync, openSync, writeSync } from 'node:fs';

const END = '\n]}\n';

/**
 * A file in the Chrome trace event format. Each write ends it properly, and the next goes over that ending, so it is
 * valid whenever the process dies. A pipe cannot be written over, and gets its ending when it is closed.
 */
export class TraceFile {
  /** Roughly how many it has been given to keep. */
  bytes = 0;
  readonly #descriptor: number;
  readonly #seekable: boolean;
  #pending = '';
  /** Where the ending starts, and where it stops. */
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

  /** Writes what was added. The `provisional` events follow it until the next flush. */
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
