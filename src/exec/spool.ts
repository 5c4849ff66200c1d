import { randomUUID } from 'node:crypto';
import {
  appendFileSync,
  closeSync,
  createReadStream,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { reasonOf } from '../display/text/describe.js';
import type { StoredFiles } from '../journal/identity.js';

/** All that a command wrote to one stream: the bytes, or the file that holds them. Journals store this shape. */
export type CapturedOutput = Uint8Array | { readonly file: string; readonly size: number };

/** Output of more than this many bytes is kept on disk. */
const MEMORY_LIMIT = 64 * 1024;
const NAME = /^[\da-f-]{36}$/;

/** The folder that holds large outputs. */
export class OutputFolder {
  readonly #path: string | undefined;

  /** The folder is created when it is first needed. */
  constructor(path: string | undefined) {
    this.#path = path;
  }

  create(file: string): number {
    const path = this.#pathOf(file);
    mkdirSync(join(path, '..'), { recursive: true });
    return openSync(path, 'wx');
  }

  read(output: CapturedOutput): Iterable<Uint8Array> | AsyncIterable<Uint8Array> {
    if (!('file' in output)) return output.length > 0 ? [output] : [];
    const path = this.#pathOf(output.file);
    if (!this.isComplete(output))
      throw new Error(`The output in ${path} was removed or changed during the run`);
    return createReadStream(path, { highWaterMark: 2 ** 20 });
  }

  isComplete(output: CapturedOutput): boolean {
    if (!('file' in output)) return true;
    return statSync(this.#pathOf(output.file), { throwIfNoEntry: false })?.size === output.size;
  }

  /** The outputs that are in the folder now. */
  list(): CapturedOutput[] {
    const files = this.#path !== undefined && existsSync(this.#path) ? readdirSync(this.#path) : [];
    return files.filter((file) => NAME.test(file)).map((file) => ({ file, size: 0 }));
  }

  discard(output: CapturedOutput): void {
    if ('file' in output) rmSync(this.#pathOf(output.file), { force: true });
  }

  #pathOf(file: string): string {
    if (this.#path === undefined) throw new Error('the temporary folder cannot be written to');
    // The name may come from a journal that somebody else wrote.
    if (!NAME.test(file)) throw new Error(`${file} is not the name of a stored output`);
    return join(this.#path, file);
  }
}

/** Lets a journal check the files that hold the outputs of its results, and remove those that no result needs. */
export function storedOutputs(folder: OutputFolder): StoredFiles {
  const outputsOf = (result: unknown): CapturedOutput[] => {
    const { stdout, stderr } = result as { stdout: CapturedOutput; stderr: CapturedOutput };
    return [stdout, stderr];
  };
  const namesOf = (outputs: CapturedOutput[]): string[] =>
    outputs.flatMap((output) => ('file' in output ? output.file : []));
  return {
    list: () => namesOf(folder.list()),
    namesIn: (result) => namesOf(outputsOf(result)),
    isComplete: (result) => outputsOf(result).every((output) => folder.isComplete(output)),
    remove: (file) => folder.discard({ file, size: 0 }),
  };
}

/** Collects one stream of a command. */
export class OutputCollector {
  readonly #folder: OutputFolder;
  readonly #parts: Buffer[] = [];
  #size = 0;
  #file: { name: string; descriptor: number } | undefined;

  constructor(folder: OutputFolder) {
    this.#folder = folder;
  }

  write(bytes: Buffer): void {
    if (!this.#file && this.#size + bytes.length <= MEMORY_LIMIT) this.#parts.push(bytes);
    else this.#store(bytes);
    this.#size += bytes.length;
  }

  end(): CapturedOutput {
    // A small Buffer is a view of a large pool, all of which it would keep alive.
    if (!this.#file) return new Uint8Array(Buffer.concat(this.#parts));
    const { size } = fstatSync(this.#file.descriptor);
    closeSync(this.#file.descriptor);
    return { file: this.#file.name, size };
  }

  #store(bytes: Buffer): void {
    try {
      const name = this.#file?.name ?? randomUUID();
      this.#file ??= { name, descriptor: this.#folder.create(name) };
      for (const part of [...this.#parts.splice(0), bytes]) appendFileSync(this.#file.descriptor, part);
    } catch (error) {
      throw new Error(`its output cannot be kept on disk: ${reasonOf(error)}`);
    }
  }
}
