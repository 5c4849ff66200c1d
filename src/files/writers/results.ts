import type { Writable } from 'node:stream';
import { isatty } from 'node:tty';
import { onExit } from '../../base/exit.js';
import { isGzip } from '../bytes.js';
import type { OutputSyntax } from '../output/formatter.js';
import type { Outputs } from '../output/outputs.js';
import { type FileExtent, OutputFile, standardOutput } from './file.js';
import type { OutputFormat } from './format.js';
import { emptyArchive, GzipWriter } from './gzip.js';
import { JsonArrayFormat } from './json-array.js';
import { statOf } from './overwrite.js';
import { type Destination, TableFormat } from './table.js';
import { Writer } from './writer.js';

export interface ResultWriterOptions {
  readonly syntax: OutputSyntax;
  /** The file to write. Without it, the results go to standard output. */
  readonly path: string | undefined;
  /** Its `columns` are read at the end, when the header of a table is known. */
  readonly input: { readonly columns?: readonly string[] | undefined };
  /** The part of the file that stays, for a run that can resume. */
  readonly kept?: FileExtent | undefined;
  /** Called once nothing more can be written. */
  onClosed(): void;
}

function destinationOf(descriptor: number): Destination {
  if (isatty(descriptor)) return 'terminal';
  const stats = statOf(descriptor);
  // In the middle of a file, as after `>>`, a byte-order mark would be text.
  return stats?.isFile() && (descriptor !== 1 || stats.size === 0n) ? 'file' : 'pipe';
}

function formatFor({ syntax, input }: ResultWriterOptions, descriptor: number): OutputFormat {
  if (syntax.format === 'csv') return new TableFormat(syntax, destinationOf(descriptor), input);
  return syntax.format === 'json' ? new JsonArrayFormat() : { add: ({ bytes }) => bytes };
}

function countLines(bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(0x0a); at !== -1; at = bytes.indexOf(0x0a, at + 1)) count++;
  return count;
}

const namesGzip = (path: string | undefined): boolean => /\.gz$/i.test(path ?? '');

/** Writes what a `ResultFormatter` has made, to a file or to standard output. */
export class ResultWriter {
  /** Where the bytes go in the end. */
  readonly stream: Writable;
  /** How many lines the format `records` has been given. */
  records = 0;
  readonly #file: OutputFile | undefined;
  readonly #writer: Writer;
  readonly #format: OutputFormat;
  readonly #syntax: OutputSyntax;
  readonly #ending: Iterable<string | Uint8Array>;
  readonly #cancelExitHook: () => void;
  #gzip: GzipWriter | undefined;
  #hasResults = false;
  #hasBytes = false;

  constructor(options: ResultWriterOptions) {
    const { path, syntax, kept, onClosed } = options;
    const compresses = namesGzip(path);
    const whenEmpty = compresses ? emptyArchive() : undefined;
    this.#file = path === undefined ? undefined : new OutputFile(path, { whenEmpty, kept });
    this.stream = this.#file?.stream ?? standardOutput();
    this.#writer = new Writer(this.stream, onClosed);
    this.#gzip = compresses ? new GzipWriter(this.#writer) : undefined;
    this.#format = formatFor(options, this.#file?.descriptor ?? 1);
    this.#syntax = syntax;
    this.#ending = this.#format.end?.() ?? [];
    // A second Ctrl-C exits at once, and must not lose the output that waits for the end.
    this.#cancelExitHook = onExit(() => {
      if (!this.#hasResults) return;
      for (const chunk of this.#ending) this.#send(chunk);
      this.#gzip?.flush();
      this.#writer.flush();
    });
  }

  /** Returns a promise while there is no room for more. */
  write(outputs: Outputs): Promise<void> | undefined {
    this.#hasResults = true;
    const { format } = this.#syntax;
    const { bytes } = outputs;
    if (format === 'records') this.records += countLines(bytes);
    // Raw results may be gzip already, or pieces of one archive, so the first bytes decide for all.
    if (format === 'raw' && !this.#hasBytes && isGzip(bytes)) this.#gzip = undefined;
    return bytes.length > 0 ? this.#send(this.#format.add(outputs)) : undefined;
  }

  /** With `kept`, resolves with the part of the file that holds the outputs so far, unless a write has failed. */
  async extent(): Promise<FileExtent | undefined> {
    const read = (): FileExtent | undefined => {
      this.#writer.flush();
      return this.#file?.extent;
    };
    return this.#gzip ? this.#gzip.whenWritten(read) : read();
  }

  /** Resolves once all is written. Unless the batch `ran`, a file is left as it was. */
  async end(ran: boolean): Promise<void> {
    try {
      if (ran) for (const chunk of this.#ending) await this.#send(chunk);
      if (ran && this.#gzip && !this.#hasBytes) this.#writer.write(emptyArchive());
      await this.#gzip?.whenWritten(() => {});
      await this.#writer.end();
    } finally {
      this.#cancelExitHook();
      this.#file?.close(ran);
    }
  }

  #send(chunk: string | Uint8Array): Promise<void> | undefined {
    if (chunk.length === 0) return undefined;
    this.#hasBytes = true;
    return (this.#gzip ?? this.#writer).write(chunk);
  }
}
