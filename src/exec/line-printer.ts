import type { CapturedOutput, OutputFolder } from './spool.js';

export const LF = 10;

/** The end of a line, if more text follows. A progress meter starts each line with a CR alone. */
const LINE_END = /(?:\n|\r(?!\n))(?!$)/g;

/** Prints the output of one command at a time, in whole lines, so that nothing lands in the middle of a line. */
export class LinePrinter {
  /** Resolves once everything so far has been printed. */
  printed: Promise<void> = Promise.resolve();
  readonly #folder: OutputFolder;
  readonly #write: (bytes: Buffer) => Promise<void> | undefined;

  /** `write` returns a promise while its stream is full. */
  constructor(folder: OutputFolder, write: (bytes: Buffer) => Promise<void> | undefined) {
    this.#folder = folder;
    this.#write = write;
  }

  /** Prints the pieces as one text, with `tag` before each line. Adds a missing last line end. */
  print(pieces: readonly CapturedOutput[], tag: Buffer | undefined): Promise<void> {
    const printing = this.printed.then(() => this.#print(pieces, tag?.toString('latin1')));
    this.printed = printing.catch(() => {});
    return printing;
  }

  async #print(pieces: readonly CapturedOutput[], tag: string | undefined): Promise<void> {
    let lastByte = LF;
    const write = (bytes: Buffer): Promise<void> | undefined => {
      const previous = String.fromCharCode(lastByte);
      lastByte = bytes[bytes.length - 1];
      if (tag === undefined) return this.#write(bytes);
      const tagged = (previous + bytes.toString('latin1')).replace(LINE_END, (end) => end + tag);
      return this.#write(Buffer.from(tagged.slice(1), 'latin1'));
    };

    let openLine = Buffer.alloc(0);
    for (const piece of pieces) {
      for await (const chunk of this.#folder.read(piece)) {
        const bytes = Buffer.concat([openLine, chunk]);
        // A line that is longer than a chunk is written in parts, to keep memory bounded.
        const end = bytes.lastIndexOf(LF) + 1 || (openLine.length > 0 ? bytes.length : 0);
        openLine = bytes.subarray(end);
        if (end > 0) await write(bytes.subarray(0, end));
      }
    }
    if (openLine.length > 0 || lastByte !== LF) await write(Buffer.concat([openLine, Buffer.of(LF)]));
  }
}
