import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** The number and the text of each cell that is not empty. */
export type SparseRow = [column: number, text: string][];

/** Rows move to disk in blocks of about this many characters. */
const BLOCK_LENGTH = 2 ** 20;
const CELL_OVERHEAD = 8;

/** A file that has no name, so that nothing is left of it however the process ends. */
function openScratchFile(): number {
  const path = join(tmpdir(), `threadboard-${randomUUID()}`);
  const descriptor = openSync(path, 'wx+', 0o600);
  rmSync(path);
  return descriptor;
}

/** Rows that wait for their header, in bounded memory. */
export class WaitingRows {
  #rows: SparseRow[] = [];
  #length = 0;
  #descriptor: number | undefined;
  /** The bytes in each block on disk. */
  readonly #blocks: number[] = [];

  /** If the disk refuses, this throws, and all rows so far can still be taken. */
  add(row: SparseRow): void {
    this.#rows.push(row);
    for (const [, text] of row) this.#length += text.length + CELL_OVERHEAD;
    if (this.#length < BLOCK_LENGTH) return;
    const block = Buffer.from(JSON.stringify(this.#rows));
    try {
      this.#descriptor ??= openScratchFile();
      writeFileSync(this.#descriptor, block);
    } catch (error) {
      const reason = (error as Error).message;
      throw new Error(`Cannot keep the table's rows in ${tmpdir()}: ${reason}; set TMPDIR to another folder`);
    }
    this.#blocks.push(block.length);
    this.#rows = [];
    this.#length = 0;
  }

  *take(): Iterable<SparseRow> {
    if (this.#descriptor !== undefined) {
      let position = 0;
      for (const bytes of this.#blocks) {
        const block = Buffer.allocUnsafe(bytes);
        position += readSync(this.#descriptor, block, 0, bytes, position);
        yield* JSON.parse(block.toString());
      }
      closeSync(this.#descriptor);
    }
    yield* this.#rows;
  }
}
