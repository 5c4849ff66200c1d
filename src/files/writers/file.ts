import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  ftruncateSync,
  openSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { Writable } from 'node:stream';
import { reasonOf } from '../../display/text/describe.js';

const REASONS: Record<string, string> = { ENOENT: 'its folder does not exist', EISDIR: 'it is a folder' };

/**
 * The file of `--output`. It is opened at once, so that a bad path fails before any work. Only the first write
 * empties it, so that a run that cannot start keeps the previous results. Writes are synchronous, so they work in an
 * exit hook.
 */
export class OutputFile extends Writable {
  readonly #path: string;
  readonly descriptor: number;
  readonly #isNew: boolean;
  #begun = false;

  constructor(path: string) {
    // Writing a string as it is leaves no `Buffer` for the garbage collector.
    super({ decodeStrings: false });
    this.#path = path;
    this.#isNew = !existsSync(path);
    try {
      this.descriptor = openSync(path, constants.O_WRONLY | constants.O_CREAT);
    } catch (error) {
      const { code = '' } = error as NodeJS.ErrnoException;
      throw new Error(`Cannot write ${path}: ${REASONS[code] ?? reasonOf(error)}`, { cause: error });
    }
  }

  override _write(chunk: string | Buffer, _encoding: string, done: (error?: Error) => void): void {
    try {
      this.#begin();
      writeFileSync(this.descriptor, chunk);
    } catch (error) {
      done(error as Error);
      return;
    }
    done();
  }

  /** If nothing was written, the file is emptied only if the batch `ran`. Otherwise it is left as it was. */
  close(ran: boolean): void {
    if (ran) this.#begin();
    closeSync(this.descriptor);
    if (this.#isNew && !this.#begun) rmSync(this.#path, { force: true });
  }

  #begin(): void {
    if (!this.#begun && fstatSync(this.descriptor).isFile()) ftruncateSync(this.descriptor);
    this.#begun = true;
  }
}
