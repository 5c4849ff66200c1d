import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { reasonOf } from '../../display/text/describe.js';

/** Consecutive rows that have the same columns: the column ids, and the rows' length in bytes. */
type RowGroup = [columns: readonly number[], length: number];

export interface RowBlock {
  readonly groups: readonly RowGroup[];
  /** The text of all groups. */
  readonly bytes: Buffer;
}

/** Rows are joined into blocks of at least this many bytes. */
const BLOCK_LENGTH = 2 ** 16;
/** This many blocks stay in memory, so a small table needs no temporary file. */
const BLOCKS_IN_MEMORY = 16;

/** Opens a file that has no name, so that nothing is left of it however the process ends. */
function openTemporaryFile(): number {
  const path = join(tmpdir(), `threadboard-${crypto.randomUUID()}`);
  const descriptor = openSync(path, 'wx+', 0o600);
  rmSync(path);
  return descriptor;
}

/** Keeps the text of a table's rows until its header is known, in bounded memory. */
export class RowStore {
  #groups: RowGroup[] = [];
  #rows: Buffer[] = [];
  #length = 0;
  readonly #inMemory: RowBlock[] = [];
  /** The sizes in bytes of each block on disk: its groups as JSON, and its text. */
  readonly #onDisk: [groups: number, text: number][] = [];
  #descriptor: number | undefined;

  /** If the disk refuses a write, this throws, and all rows so far can still be read. */
  add(columns: readonly number[], rows: Buffer): void {
    const group = this.#groups.at(-1);
    if (group?.[0] === columns) group[1] += rows.length;
    else this.#groups.push([columns, rows.length]);
    this.#rows.push(rows);
    this.#length += rows.length;
    if (this.#length < BLOCK_LENGTH) return;
    this.#endBlock();
    if (this.#inMemory.length > BLOCKS_IN_MEMORY || this.#descriptor !== undefined) this.#moveToDisk();
  }

  /** All rows in order. They can be read only once. */
  *blocks(): Generator<RowBlock> {
    if (this.#descriptor !== undefined) {
      let position = 0;
      for (const [groupsSize, textSize] of this.#onDisk) {
        const block = Buffer.allocUnsafe(groupsSize + textSize);
        position += readSync(this.#descriptor, block, 0, block.length, position);
        yield {
          groups: JSON.parse(block.toString('utf8', 0, groupsSize)),
          bytes: block.subarray(groupsSize),
        };
      }
      closeSync(this.#descriptor);
    }
    this.#endBlock();
    yield* this.#inMemory;
  }

  #endBlock(): void {
    const bytes = this.#rows.length === 1 ? this.#rows[0] : Buffer.concat(this.#rows);
    this.#inMemory.push({ groups: this.#groups, bytes });
    this.#groups = [];
    this.#rows = [];
    this.#length = 0;
  }

  #moveToDisk(): void {
    try {
      this.#descriptor ??= openTemporaryFile();
      for (; this.#inMemory.length > 0; this.#inMemory.shift()) {
        const [{ groups, bytes }] = this.#inMemory;
        const json = JSON.stringify(groups);
        writeFileSync(this.#descriptor, json);
        writeFileSync(this.#descriptor, bytes);
        this.#onDisk.push([json.length, bytes.length]);
      }
    } catch (error) {
      const advice = 'set TMPDIR to another folder';
      throw new Error(`Cannot keep the table's rows in ${tmpdir()}: ${reasonOf(error)}; ${advice}`);
    }
  }
}
