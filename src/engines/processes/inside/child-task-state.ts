import { now } from '../../../base/clock.js';
import { ProcessTree } from '../../../base/tree.js';
import { type SharedProgress, STARTED_AT } from '../../../wire/progress.js';
import { type AbortReason, CELLS, SharedTaskState } from '../../../wire/task-state.js';
import { FD } from '../frames.js';
import { type Claim, DECIDING, NO_ABORT, type Permit, StateFile, WHOLE_CHUNK } from '../state-file.js';
import type { ParentSocket } from './parent-socket.js';

/** Reading the resident size costs as much as several tiny tasks, so it is read at most this often, in ms. */
const MEMORY_CHECK_MS = 1;
const PAUSE = new Int32Array(new SharedArrayBuffer(4));

/** A child's side of the task state, which lies in a file. `ParentTaskState` describes how the two sides agree. */
export class ChildTaskState extends SharedTaskState {
  readonly #file = new StateFile(FD.state);
  readonly #socket: ParentSocket;
  readonly #progress: SharedProgress;
  readonly #maxMemory: number;
  #claim: Claim = { chunkId: 0, position: 0, runningSince: 0, wait: 0 };
  #checkedAt = 0;
  #wasAborted = false;
  #isSpent = false;

  constructor(socket: ParentSocket, progress: SharedProgress, maxMemory: number) {
    super();
    this.#socket = socket;
    this.#progress = progress;
    this.#maxMemory = maxMemory;
  }

  get hasRunningTask(): boolean {
    return this.isRunning(this.#claim.chunkId);
  }

  override open(chunkId: number): boolean {
    if (this.#isSpent) return false;
    this.prepare(chunkId);
    return this.#ask(chunkId, 0, now());
  }

  override claim(chunkId: number): number {
    let time = now();
    const position = this.#claim.position + 1;
    if (this.#wasAborted || time - this.#checkedAt > MEMORY_CHECK_MS) {
      if (this.needsReplacing()) return Infinity;
      time = now();
    }
    return this.#ask(chunkId, position, time) ? position : Infinity;
  }

  /** The progress takes the time of the claim, by which the parent tells which task a sample belongs to. */
  override begin(chunkId: number, position: number): void {
    this.#progress.numbers[STARTED_AT] = this.#claim.runningSince;
    super.begin(chunkId, position);
  }

  override isCancelled(chunkId: number): boolean {
    if (this.#socket.takeAlert()) this.#readPermit(chunkId);
    return super.isCancelled(chunkId);
  }

  override abortReason(chunkId: number, position: number): AbortReason | undefined {
    if (this.#socket.takeAlert()) this.#readPermit(chunkId);
    return super.abortReason(chunkId, position);
  }

  /** A child is replaced if it has grown too large, or if an aborted task may have left processes behind. */
  override needsReplacing(): boolean {
    this.#checkedAt = now();
    this.#isSpent ||= this.#maxMemory < Infinity && process.memoryUsage.rss() > this.#maxMemory;
    this.#isSpent ||= this.#wasAborted && ProcessTree.own().mayHaveOthers();
    this.#wasAborted = false;
    return this.#isSpent;
  }

  /** The end of a task is written only here, before the child may block. Otherwise the next claim implies it. */
  protected override setWait(wait: number): void {
    super.setWait(wait);
    const { chunkId, position, runningSince } = this.#claim;
    if (runningSince === 0) return;
    this.#claim = { chunkId, position, runningSince: this.hasRunningTask ? runningSince : 0, wait };
    this.#file.writeClaim(this.#claim);
  }

  #ask(chunkId: number, position: number, time: number): boolean {
    this.#claim = { chunkId, position, runningSince: time, wait: 0 };
    this.#file.writeClaim(this.#claim);
    const permit = this.#readPermit(chunkId);
    return permit.chunkId === chunkId && position < permit.limit;
  }

  #readPermit(chunkId: number): Permit {
    let permit = this.#file.readPermit(chunkId % CELLS);
    while (permit.limit === DECIDING) {
      Atomics.wait(PAUSE, 0, 0, 0.1);
      permit = this.#file.readPermit(chunkId % CELLS);
    }
    if (permit.chunkId !== chunkId || permit.abort === NO_ABORT) return permit;
    this.abort(chunkId, permit.abort === WHOLE_CHUNK ? undefined : permit.abort);
    const begun = this.position(chunkId);
    this.#wasAborted ||= begun >= 0 && (permit.abort === WHOLE_CHUNK || permit.abort === begun);
    return permit;
  }
}
