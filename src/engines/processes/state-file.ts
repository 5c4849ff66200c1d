import { readSync, writeSync } from 'node:fs';
import { CELLS } from '../../wire/task-state.js';

/** What a child has done with a chunk. */
export interface Claim {
  readonly chunkId: number;
  /** The latest task that the child has asked for. */
  readonly position: number;
  /** When the child asked, or 0 once that task has ended. */
  readonly runningSince: number;
  /** How long the task has waited for the parent, in the form that `SharedTaskState` keeps. */
  readonly wait: number;
}

/** What a lane allows its child to do with a chunk. */
export interface Permit {
  readonly chunkId: number;
  /** The first position that the child may not run, or `DECIDING`. */
  readonly limit: number;
  /** The position of the task that has timed out, `WHOLE_CHUNK` or `NO_ABORT`. */
  readonly abort: number;
}

export const DECIDING = -1;
export const WHOLE_CHUNK = -1;
export const NO_ABORT = -2;

/** An entry is four numbers and their sum. */
const ENTRY_BYTES = 5 * 8;
const CLAIMS = 0;
const PERMITS = CELLS * ENTRY_BYTES;
/** The size of the claims and permits. The rest of the file is the log of results. */
export const STATE_BYTES = 2 * CELLS * ENTRY_BYTES;
/** A read that overlaps a write may see half of it, and is then repeated. */
const MAX_READS = 1000;

/**
 * A small file that a parent and its child both have open, in place of shared memory. It outlives a crash, and so
 * tells which task was running. Each cell has a claim, which only the child writes, and a permit, which only the lane writes.
 */
export class StateFile {
  readonly descriptor: number;
  readonly #entry = new Float64Array(ENTRY_BYTES / 8);

  constructor(descriptor: number) {
    this.descriptor = descriptor;
  }

  readClaim(cell: number): Claim {
    const entry = this.#read(CLAIMS, cell);
    return { chunkId: entry[0], position: entry[1], runningSince: entry[2], wait: entry[3] };
  }

  writeClaim({ chunkId, position, runningSince, wait }: Claim): void {
    this.#write(CLAIMS, chunkId, position, runningSince, wait);
  }

  readPermit(cell: number): Permit {
    const entry = this.#read(PERMITS, cell);
    return { chunkId: entry[0], limit: entry[1], abort: entry[2] };
  }

  writePermit({ chunkId, limit, abort }: Permit): void {
    this.#write(PERMITS, chunkId, limit, abort, 0);
  }

  #read(start: number, cell: number): Float64Array {
    const entry = this.#entry;
    for (let reads = 0; reads < MAX_READS; reads++) {
      if (readSync(this.descriptor, entry, 0, ENTRY_BYTES, start + cell * ENTRY_BYTES) < ENTRY_BYTES) break;
      if (entry[0] + entry[1] + entry[2] + entry[3] === entry[4]) return entry;
    }
    return entry.fill(0);
  }

  #write(start: number, chunkId: number, second: number, third: number, fourth: number): void {
    const entry = this.#entry;
    entry[0] = chunkId;
    entry[1] = second;
    entry[2] = third;
    entry[3] = fourth;
    entry[4] = chunkId + second + third + fourth;
    writeSync(this.descriptor, entry, 0, ENTRY_BYTES, start + (chunkId % CELLS) * ENTRY_BYTES);
  }
}
