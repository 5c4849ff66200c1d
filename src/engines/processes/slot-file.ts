import { readSync, writeSync } from 'node:fs';
import { CELLS } from '../../wire/task-state.js';

/** What a child has done with a chunk. */
export interface Claim {
  readonly ticket: number;
  /** The latest task that it has asked for. */
  readonly position: number;
  /** When it asked; 0 once that task has ended. */
  readonly runningSince: number;
}

/** What a lane lets its child do with a chunk. */
export interface Permit {
  readonly ticket: number;
  /** The first position that the child may not run, or `DECIDING`. */
  readonly limit: number;
  /** The position of the task that has timed out, `WHOLE_CHUNK` or `NO_ABORT`. */
  readonly abort: number;
}

export const DECIDING = -1;
export const WHOLE_CHUNK = -1;
export const NO_ABORT = -2;

/** Three numbers and their sum. */
const RECORD_BYTES = 32;
const CLAIMS = 0;
const PERMITS = CELLS * RECORD_BYTES;
/** A read that meets a write may get a part of it, and is then repeated. */
const READS = 1000;

/**
 * What stands in for shared memory between processes: a small file that both have open. It outlives a crash, and so
 * tells which task was running. Each cell has a claim, which only the child writes, and a permit, which only the lane does.
 */
export class SlotFile {
  readonly descriptor: number;
  readonly #record = new Float64Array(RECORD_BYTES / 8);

  constructor(descriptor: number) {
    this.descriptor = descriptor;
  }

  readClaim(cell: number): Claim {
    const record = this.#read(CLAIMS, cell);
    return { ticket: record[0], position: record[1], runningSince: record[2] };
  }

  writeClaim({ ticket, position, runningSince }: Claim): void {
    this.#write(CLAIMS, ticket, position, runningSince);
  }

  readPermit(cell: number): Permit {
    const record = this.#read(PERMITS, cell);
    return { ticket: record[0], limit: record[1], abort: record[2] };
  }

  writePermit({ ticket, limit, abort }: Permit): void {
    this.#write(PERMITS, ticket, limit, abort);
  }

  #read(start: number, cell: number): Float64Array {
    const record = this.#record;
    for (let reads = 0; reads < READS; reads++) {
      const bytes = readSync(this.descriptor, record, 0, RECORD_BYTES, start + cell * RECORD_BYTES);
      if (bytes < RECORD_BYTES) return record.fill(0);
      if (record[0] + record[1] + record[2] === record[3]) return record;
    }
    return record.fill(0);
  }

  #write(start: number, ticket: number, second: number, third: number): void {
    const record = this.#record;
    record[0] = ticket;
    record[1] = second;
    record[2] = third;
    record[3] = ticket + second + third;
    writeSync(this.descriptor, record, 0, RECORD_BYTES, start + (ticket % CELLS) * RECORD_BYTES);
  }
}
