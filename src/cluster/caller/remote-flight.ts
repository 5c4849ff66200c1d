import { now } from '../../base/clock.js';
import {
  type Batch,
  CANCEL_GRACE_MS,
  type Flight,
  failureReport,
  type Listener,
} from '../../pool/engines/engine.js';
import { packError } from '../../wire/errors.js';
import { type BatchReply, type Command, pack } from '../protocol.js';
import type { Mailbox } from './mailbox.js';

/** A cancelled batch is waited for this long, in ms. Its server may be dead. */
const ABORT_MS = CANCEL_GRACE_MS + 1000;

/** Runs an action on the open mailbox. If the action fails, so do all flights. */
export type UseMailbox = (action: (mailbox: Mailbox) => Promise<unknown>) => void;

/** Packs as many of the leading items as can be sent together, and returns the rest. */
function packLeading({ order, overdueMs, ids }: Batch, listener: Listener): Buffer | undefined {
  for (let size = order.items.length; ; size = Math.ceil(size / 2)) {
    try {
      const parcel = pack({ order: { ...order, items: order.items.slice(0, size) }, overdueMs, ids });
      if (size < order.items.length) listener.returned(size);
      return parcel;
    } catch (error) {
      if (size > 1) continue;
      listener.settled(failureReport(0, { kind: 'uncloneable', cause: packError(error) }));
      return undefined;
    }
  }
}

/** One batch, from the queue to its last reply. */
export class RemoteFlight implements Flight {
  readonly batch: Batch;
  readonly done: Promise<number>;
  /** Whether its job has been in the queue. */
  posted = false;
  readonly #number: number;
  readonly #listener: Listener;
  readonly #use: UseMailbox;
  #resolve!: (ms: number) => void;
  #reject!: (reason: unknown) => void;
  #posting = Promise.resolve();
  #packMs = 0;
  #command: Command | undefined;

  constructor(number: number, batch: Batch, listener: Listener, use: UseMailbox) {
    this.batch = batch;
    this.#number = number;
    this.#listener = listener;
    this.#use = use;
    this.done = new Promise<number>((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  post(frameMs: number): void {
    this.#use(async (mailbox) => {
      const startedAt = now();
      const parcel = this.#command ? undefined : packLeading(this.batch, this.#listener);
      if (!parcel) return this.#resolve(Infinity);
      this.#packMs = now() - startedAt;
      this.#posting = mailbox.post(this.#number, parcel, frameMs, () => !this.#command);
      const unshelve = (): void => this.#use(() => mailbox.unshelve(this.#number));
      this.done.then(unshelve, unshelve);
      await this.#posting;
      this.posted = true;
    });
  }

  recall(): void {
    if (!this.#command) this.#withdraw('recall');
  }

  abort(): void {
    const timer = setTimeout(() => this.#resolve(Infinity), ABORT_MS);
    const clear = (): void => clearTimeout(timer);
    this.done.then(clear, clear);
    this.#withdraw('abort');
  }

  fail(reason: unknown): void {
    this.#reject(reason);
  }

  /** Returns a promise while there is no room for more. */
  receive(reply: BatchReply): Promise<void> | undefined {
    if (reply.type === 'heard') return this.#listener.heard(reply.remark);
    if (reply.type === 'settled') this.#listener.settled(reply.report, reply.thread);
    else if (reply.type === 'returned') this.#listener.returned(reply.position);
    else if (reply.type === 'broke') this.fail(new Error(reply.message));
    else {
      if (this.#command) this.#use((mailbox) => mailbox.forgetCommand(this.#number));
      this.#resolve(this.#packMs + reply.ms);
    }
    return undefined;
  }

  #withdraw(command: Command): void {
    this.#command = command;
    this.#use((mailbox) => this.#posting.then(() => mailbox.withdraw(this.#number, command)));
  }
}
