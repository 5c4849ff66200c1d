import { closeSync } from 'node:fs';
import { CELLS, SharedTaskState } from '../../wire/task-state.js';
import { type Claim, DECIDING, NO_ABORT, type Permit, type SlotFile, WHOLE_CHUNK } from './slot-file.js';

const NO_LIMIT = 2 ** 30;

/**
 * A lane's side of a slot that lies in a file.
 *
 * A file has no atomic exchange. So each side writes before it reads: the child its claim, and the lane that it is
 * deciding. At least one sees the other, and a child that sees `DECIDING` waits for the limit, which covers its claim if
 * the lane saw that.
 */
export class LaneSlot extends SharedTaskState {
  readonly #permits: Permit[] = [];
  /** As they were last read. */
  readonly #claims: Claim[] = [];
  readonly #onRunning: (since: number) => void;
  #file: SlotFile | undefined;

  /** `onRunning` hears when the running task began, whenever that is read. */
  constructor(onRunning: (since: number) => void) {
    super();
    this.#onRunning = onRunning;
  }

  /** Chunks may have been prepared before the child starts. */
  attach(file: SlotFile): void {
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

  override prepare(ticket: number): void {
    super.prepare(ticket);
    this.#permit({ ticket, limit: NO_LIMIT, abort: NO_ABORT });
  }

  override withdraw(ticket: number): boolean {
    return this.#limit(ticket, (claimed) => (claimed === -1 ? 0 : NO_LIMIT)) === 0;
  }

  override recall(ticket: number): number {
    return this.#limit(ticket, (claimed) => Math.max(1, claimed + 1));
  }

  override position(ticket: number): number {
    return Math.min(this.#claim(ticket)?.position ?? -1, this.#permits[ticket % CELLS].limit - 1);
  }

  override isRunning(ticket: number): boolean {
    const claim = this.#claim(ticket);
    return !!claim?.runningSince && claim.position < this.#permits[ticket % CELLS].limit;
  }

  override abort(ticket: number, position?: number): void {
    if (this.isCancelled(ticket)) return;
    super.abort(ticket, position);
    this.#permit({ ...this.#permits[ticket % CELLS], abort: position ?? WHOLE_CHUNK });
  }

  #limit(ticket: number, decide: (claimed: number) => number): number {
    const permit = this.#permits[ticket % CELLS];
    this.#file?.writePermit({ ...permit, limit: DECIDING });
    const limit = Math.min(permit.limit, decide(this.#claim(ticket)?.position ?? -1));
    this.#permit({ ...permit, limit });
    return limit;
  }

  #permit(permit: Permit): void {
    this.#permits[permit.ticket % CELLS] = permit;
    this.#file?.writePermit(permit);
  }

  #claim(ticket: number): Claim | undefined {
    const cell = ticket % CELLS;
    const claim = this.#file?.readClaim(cell) ?? this.#claims[cell];
    if (claim?.ticket !== ticket) return undefined;
    if (claim.runningSince) this.#onRunning(claim.runningSince);
    return claim;
  }
}
