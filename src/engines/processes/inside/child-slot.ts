import { readSync } from 'node:fs';
import { now } from '../../../base/clock.js';
import { Tree } from '../../../base/tree.js';
import { type Gauge, STARTED_AT } from '../../../wire/gauge.js';
import type { Message } from '../../../wire/messages.js';
import { CELLS, Slot, UNREAD_LIMIT, weightOf } from '../../../wire/slot.js';
import { FD } from '../frames.js';
import { type Claim, DECIDING, NO_ABORT, type Permit, SlotFile, WHOLE_CHUNK } from '../slot-file.js';
import type { Uplink } from './uplink.js';

/** Asking for the resident size costs as much as several tiny tasks, and they add little in this many ms. */
const WEIGH_MS = 1;
const PAUSE = new Int32Array(new SharedArrayBuffer(4));

/** A child's side of a slot that lies in a file. `LaneSlot` describes how the two agree. */
export class ChildSlot extends Slot {
  readonly #file = new SlotFile(FD.slot);
  readonly #uplink: Uplink;
  readonly #gauge: Gauge;
  readonly #maxMemory: number;
  #claim: Claim = { ticket: 0, position: 0, runningSince: 0 };
  #weighedAt = 0;
  #unread = 0;
  #aborted = false;
  #spent = false;

  constructor(uplink: Uplink, gauge: Gauge, maxMemory: number) {
    super();
    this.#uplink = uplink;
    this.#gauge = gauge;
    this.#maxMemory = maxMemory;
  }

  override open(ticket: number): boolean {
    if (this.#spent) return false;
    this.prepare(ticket);
    return this.#ask(ticket, 0, now());
  }

  override claim(ticket: number): number {
    let time = now();
    const position = this.#claim.position + 1;
    if (this.#aborted || time - this.#weighedAt > WEIGH_MS) {
      this.review();
      time = now();
    }
    return !this.#spent && this.#ask(ticket, position, time) ? position : Infinity;
  }

  /** The gauge takes the time of the claim, by which the parent tells whose a sample is. */
  override begin(ticket: number, position: number): void {
    super.begin(ticket, position);
    this.#gauge.numbers[STARTED_AT] = this.#claim.runningSince;
  }

  override isCancelled(ticket: number): boolean {
    if (this.#uplink.takeAlert()) this.#readPermit(ticket);
    return super.isCancelled(ticket);
  }

  override abortOf(ticket: number, position: number): 'cancelled' | 'timeout' | undefined {
    if (this.#uplink.takeAlert()) this.#readPermit(ticket);
    return super.abortOf(ticket, position);
  }

  override count(message: Message): void {
    this.#unread += weightOf(message);
  }

  override acknowledge(message: Message): void {
    this.#unread -= weightOf(message);
  }

  /** It comes before every message, and so before anything that may block: a task that has ended must not seem to run. */
  override awaitReader(limit = UNREAD_LIMIT): void {
    if (this.#claim.runningSince && !this.isRunning(this.#claim.ticket)) {
      this.#claim = { ...this.#claim, runningSince: 0 };
      this.#file.writeClaim(this.#claim);
    }
    if (this.#unread <= limit) return;
    this.#unread = 0;
    this.#uplink.send({ type: 'catchUp' });
    try {
      readSync(FD.messages, Buffer.alloc(1));
    } catch {
      // The parent has gone.
    }
    this.#uplink.alert();
  }

  /** Between tasks: asks to be replaced if it has grown too large, or if an aborted task may have left processes. */
  review(): void {
    if (this.#spent) return;
    this.#weighedAt = now();
    const heavy = this.#maxMemory < Infinity && process.memoryUsage.rss() > this.#maxMemory;
    this.#spent = heavy || (this.#aborted && Tree.own().mayHaveOthers());
    this.#aborted = false;
    if (this.#spent) this.#uplink.send({ type: 'spent' });
  }

  #ask(ticket: number, position: number, time: number): boolean {
    this.#claim = { ticket, position, runningSince: time };
    this.#file.writeClaim(this.#claim);
    const permit = this.#readPermit(ticket);
    return permit.ticket === ticket && position < permit.limit;
  }

  #readPermit(ticket: number): Permit {
    let permit = this.#file.readPermit(ticket % CELLS);
    while (permit.limit === DECIDING) {
      Atomics.wait(PAUSE, 0, 0, 0.1);
      permit = this.#file.readPermit(ticket % CELLS);
    }
    if (permit.ticket !== ticket || permit.abort === NO_ABORT) return permit;
    this.abort(ticket, permit.abort === WHOLE_CHUNK ? undefined : permit.abort);
    const begun = this.position(ticket);
    this.#aborted ||= begun >= 0 && (permit.abort === WHOLE_CHUNK || permit.abort === begun);
    return permit;
  }
}
