import { type Board, useBoard } from '../display/board/board.js';
import { reasonOf } from '../display/text/describe.js';
import type { Writer } from '../files/writers/writer.js';
import { LF, LinePrinter } from './line-printer.js';
import { type CapturedOutput, OutputCollector, type OutputFolder } from './spool.js';

export type StreamName = 'stdout' | 'stderr';

/** Takes what one command writes to one stream. */
export interface StreamCollector {
  /** Returns a promise while the command has to wait for its output to be printed. */
  write(bytes: Buffer): Promise<void> | undefined;
  end(): CapturedOutput;
}

export interface CommandOutputOptions {
  readonly board: Board;
  readonly folder: OutputFolder;
  readonly stdout: Writer;
  /** The streams whose lines are printed as soon as they are complete. */
  readonly liveStreams: readonly StreamName[];
  /** Whether lines that have been printed are still needed, for a journal. */
  readonly keepsLiveLines: boolean;
}

const isEmpty = (output: CapturedOutput): boolean => !('file' in output) && output.length === 0;

/** Decides when and how the commands' output is printed. */
export class CommandOutput {
  readonly #options: CommandOutputOptions;
  readonly #printers: Record<StreamName, LinePrinter>;
  /** The outputs that were printed while their commands ran. One that comes from a journal is not among them. */
  readonly #printedLive = new WeakSet<CapturedOutput>();

  constructor(options: CommandOutputOptions) {
    const { board, folder, stdout } = options;
    const { display } = useBoard(board);
    this.#options = options;
    this.#printers = {
      stdout: new LinePrinter(folder, (bytes) => stdout.write(bytes)),
      stderr: new LinePrinter(folder, (bytes) => display.relay('stderr', bytes)),
    };
  }

  /** Resolves once everything so far has been printed. */
  async flush(): Promise<void> {
    await this.#printers.stdout.printed;
    await this.#printers.stderr.printed;
  }

  /** Unless it is live, standard error is printed when its command ends, and standard output by `printResult`. */
  collect(name: StreamName, tag: Buffer | undefined): StreamCollector {
    if (this.#options.liveStreams.includes(name)) return this.#collectLive(name, tag);
    const collector = new OutputCollector(this.#options.folder);
    return {
      write: (bytes) => void collector.write(bytes),
      end: () => {
        const output = collector.end();
        if (name === 'stderr' && !isEmpty(output)) void this.#printLines(name, [output], tag);
        return output;
      },
    };
  }

  /** Prints a finished command's standard output, unless that has been done while it ran. */
  async printResult(output: CapturedOutput, tag: Buffer | undefined): Promise<void> {
    const { folder, stdout, liveStreams } = this.#options;
    if (isEmpty(output) || this.#printedLive.has(output)) return;
    if (tag || liveStreams.includes('stdout')) await this.#printers.stdout.print([output], tag);
    else for await (const bytes of folder.read(output)) await stdout.write(bytes);
  }

  #collectLive(name: StreamName, tag: Buffer | undefined): StreamCollector {
    const { folder, keepsLiveLines } = this.#options;
    const whole = new OutputCollector(folder);
    let openLine = new OutputCollector(folder);
    const printOpenLine = async (...rest: Buffer[]): Promise<void> => {
      const start = openLine.end();
      openLine = new OutputCollector(folder);
      await this.#printLines(name, [start, ...rest], tag);
      folder.discard(start);
    };
    return {
      write(bytes) {
        if (keepsLiveLines) whole.write(bytes);
        const end = bytes.lastIndexOf(LF) + 1;
        const printing = end > 0 ? printOpenLine(bytes.subarray(0, end)) : undefined;
        openLine.write(bytes.subarray(end));
        return printing;
      },
      end: () => {
        void printOpenLine();
        const output = whole.end();
        this.#printedLive.add(output);
        return output;
      },
    };
  }

  #printLines(name: StreamName, pieces: readonly CapturedOutput[], tag: Buffer | undefined): Promise<void> {
    const { board } = this.#options;
    return this.#printers[name]
      .print(pieces, tag)
      .catch((error) => board.log(`threadboard: ${reasonOf(error)}`));
  }
}
