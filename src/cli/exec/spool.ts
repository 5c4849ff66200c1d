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
import { reasonOf } from '../../text/describe.js';

/** All that a command wrote to one stream: the bytes, or the file that has them. A journal records it as it is. */
export type Output = Uint8Array | { readonly file: string; readonly size: number };

/** More than this many bytes wait on disk. */
const MEMORY_LIMIT = 64 * 1024;
const NAME = /^[\da-f-]{36}$/;

/** The folder in which large output waits. */
export class Shelf {
  readonly #folder: string | undefined;

  /** The folder is made once it is needed. */
  constructor(folder: string | undefined) {
    this.#folder = folder;
  }

  create(file: string): number {
    const path = this.#pathOf(file);
    mkdirSync(join(path, '..'), { recursive: true });
    return openSync(path, 'wx');
  }

  read(output: Output): Iterable<Uint8Array> | AsyncIterable<Uint8Array> {
    if (!('file' in output)) return output.length > 0 ? [output] : [];
    const path = this.#pathOf(output.file);
    if (statSync(path, { throwIfNoEntry: false })?.size !== output.size) {
      throw new Error(`The output in ${path} is missing or has changed; --fresh runs the commands again`);
    }
    return createReadStream(path, { highWaterMark: 2 ** 20 });
  }

  /** All that is in the folder now. */
  list(): Output[] {
    const files = this.#folder !== undefined && existsSync(this.#folder) ? readdirSync(this.#folder) : [];
    return files.filter((file) => NAME.test(file)).map((file) => ({ file, size: 0 }));
  }

  discard(output: Output): void {
    if ('file' in output) rmSync(this.#pathOf(output.file), { force: true });
  }

  #pathOf(file: string): string {
    if (this.#folder === undefined) throw new Error('the temporary folder cannot be written to');
    // The name may come from a journal that somebody else wrote.
    if (!NAME.test(file)) throw new Error(`${file} is no name of kept output`);
    return join(this.#folder, file);
  }
}

/** Collects one stream of a command. */
export class Spool {
  readonly #shelf: Shelf;
  readonly #parts: Buffer[] = [];
  #size = 0;
  #file: { name: string; descriptor: number } | undefined;

  constructor(shelf: Shelf) {
    this.#shelf = shelf;
  }

  write(bytes: Buffer): void {
    if (!this.#file && this.#size + bytes.length <= MEMORY_LIMIT) this.#parts.push(bytes);
    else this.#store(bytes);
    this.#size += bytes.length;
  }

  end(): Output {
    // A small Buffer is a view of a large pool, all of which it would keep alive.
    if (!this.#file) return new Uint8Array(Buffer.concat(this.#parts));
    const { size } = fstatSync(this.#file.descriptor);
    closeSync(this.#file.descriptor);
    return { file: this.#file.name, size };
  }

  #store(bytes: Buffer): void {
    try {
      const name = this.#file?.name ?? randomUUID();
      this.#file ??= { name, descriptor: this.#shelf.create(name) };
      for (const part of [...this.#parts.splice(0), bytes]) appendFileSync(this.#file.descriptor, part);
    } catch (error) {
      throw new Error(`its output cannot be kept on disk: ${reasonOf(error)}`);
    }
  }
}
