import { closeSync } from 'node:fs';
import { CELLS, SharedTaskState } from '../../wire/task-state.js';
import { type Claim, DECIDING, NO_ABORT, type Permit, type StateFile, WHOLE_CHUNK } from './state-file.js';

const NO_LIMIT = 2 ** 30;

/**
 * The parent's side of the task state, which lies in a file.
 *
 * A file has no atomic exchange. So each side writes before it reads: the child writes its claim, and the lane writes
 * `DECIDING`. At least one sees the other, and a child that sees `DECIDING` waits for the limit, which covers its claim if
 * the lane saw that.
 */
export class ParentTaskState extends SharedTaskState {
  readonly #permits: Permit[] = [];
  /** The claims of a child that has exited. */
  readonly #claims: Claim[] = [];
  readonly #onRunning: (since: number) => void;
  #file: StateFile | undefined;

  /** `onRunning` is called with the start time of the running task, whenever that is read. */
  constructor(onRunning: (since: number) => void) {
    super();
    this.#onRunning = onRunning;
  }

  /** Chunks may have been prepared before the child starts. */
  attach(file: StateFile): void {
    this.#file = file;
    for (const permit of this.#permits) if (permit) file.writePermit(permit);
  }

  /** Closes the file of a child that has gone, and keeps what it last wrote. */
  detach(): void {
    if (!this.#file) return;
    for (let cell = 0; cell < CELLS; cell++) this.#claims[cell] = this.#file.readClaim(cell);
    closeSync(this.#file.descriptor);
    this.#file = undefined;
  }

  override prepare(chunkId: number): void {
    super.prepare(chunkId);
    this.#permit({ chunkId, limit: NO_LIMIT, abort: NO_ABORT });
  }

  override withdraw(chunkId: number): boolean {
    return this.#limit(chunkId, (claimed) => (claimed === -1 ? 0 : NO_LIMIT)) === 0;
  }

  override recall(chunkId: number): number {
    return this.#limit(chunkId, (claimed) => Math.max(1, claimed + 1));
  }

  override position(chunkId: number): number {
    return Math.min(this.#claim(chunkId)?.position ?? -1, this.#permits[chunkId % CELLS].limit - 1);
  }

  override isRunning(chunkId: number): boolean {
    const claim = this.#claim(chunkId);
    return !!claim?.runningSince && claim.position < this.#permits[chunkId % CELLS].limit;
  }

  override waitedMs(chunkId: number): number {
    this.setWait(this.#claim(chunkId)?.wait ?? 0);
    return super.waitedMs(chunkId);
  }

  override abort(chunkId: number, position?: number): void {
    if (this.isCancelled(chunkId)) return;
    super.abort(chunkId, position);
    this.#permit({ ...this.#permits[chunkId % CELLS], abort: position ?? WHOLE_CHUNK });
  }

  #limit(chunkId: number, decide: (claimed: number) => number): number {
    const permit = this.#permits[chunkId % CELLS];
    this.#file?.writePermit({ ...permit, limit: DECIDING });
    const limit = Math.min(permit.limit, decide(this.#claim(chunkId)?.position ?? -1));
    this.#permit({ ...permit, limit });
    return limit;
  }

  #permit(permit: Permit): void {
    this.#permits[permit.chunkId % CELLS] = permit;
    this.#file?.writePermit(permit);
  }

  #claim(chunkId: number): Claim | undefined {
    const cell = chunkId % CELLS;
    const claim = this.#file?.readClaim(cell) ?? this.#claims[cell];
    if (claim?.chunkId !== chunkId) return undefined;
    if (claim.runningSince) this.#onRunning(claim.runningSince);
    return claim;
  }
}
