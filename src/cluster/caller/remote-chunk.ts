import { now } from '../../base/clock.js';
import { CANCEL_GRACE_MS, type Chunk, failureReport, type Host } from '../../engines/engine.js';
import { packError } from '../../wire/errors.js';
import { type BatchReply, type Command, pack } from '../protocol.js';
import type { Mailbox } from './mailbox.js';

/** A cancelled chunk is waited for this long, in ms. Its server may be dead. */
const ABORT_MS = CANCEL_GRACE_MS + 1000;

/** Runs an action on the open mailbox. If the action fails, so does all the work that is open. */
export type UseMailbox = (action: (mailbox: Mailbox) => Promise<unknown>) => void;

/** Packs as many of the leading items as can be sent together, and returns the rest. */
function packLeading(chunk: Chunk): Buffer | undefined {
  const { data, overdueMs, fixed, ids } = chunk;
  for (let size = data.items.length; ; size = Math.ceil(size / 2)) {
    try {
      const leading = { ...data, items: data.items.slice(0, size), buffers: data.buffers && [] };
      const parcel = pack({ data: leading, overdueMs, fixed, ids });
      if (size < data.items.length) chunk.returned(size);
      return parcel;
    } catch (error) {
      if (size > 1) continue;
      chunk.reported(failureReport(0, { kind: 'uncloneable', cause: packError(error) }));
      return undefined;
    }
  }
}

/** One chunk, from the queue to its last reply. */
export class RemoteChunk {
  readonly chunk: Chunk;
  /** Whether its job has been in the queue. */
  posted = false;
  readonly #number: number;
  readonly #host: Host;
  readonly #use: UseMailbox;
  /** Returns whether it was still known. */
  readonly #forget: () => boolean;
  #posting = Promise.resolve();
  #packMs = 0;
  #command: Command | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(number: number, chunk: Chunk, host: Host, use: UseMailbox, forget: () => boolean) {
    this.chunk = chunk;
    this.#number = number;
    this.#host = host;
    this.#use = use;
    this.#forget = forget;
  }

  post(): void {
    this.#use(async (mailbox) => {
      const startedAt = now();
      const parcel = this.#command ? undefined : packLeading(this.chunk);
      if (!parcel) return this.end(Infinity);
      this.#packMs = now() - startedAt;
      this.#posting = mailbox.post(this.#number, parcel, this.#host.frameMs, () => !this.#command);
      await this.#posting;
      this.posted = true;
    });
  }

  recall(): void {
    if (!this.#command) this.#withdraw('recall');
  }

  abort(): void {
    this.#timer ??= setTimeout(() => this.end(Infinity), ABORT_MS);
    this.#withdraw('abort');
  }

  end(ms: number): void {
    if (!this.#forget()) return;
    clearTimeout(this.#timer);
    this.#use((mailbox) => mailbox.unshelve(this.#number));
    this.chunk.ended(ms);
  }

  /** Returns a promise while there is no room for more. */
  receive(reply: BatchReply): Promise<void> | undefined {
    if (reply.type === 'heard') return this.#host.heard(reply.message, this.chunk);
    if (reply.type === 'settled') this.chunk.reported(reply.report, reply.lane);
    else if (reply.type === 'returned') this.chunk.returned(reply.position);
    else if (reply.type === 'broke') {
      this.#host.broke(new Error(reply.message));
      this.end(Infinity);
    } else {
      if (this.#command) this.#use((mailbox) => mailbox.forgetCommand(this.#number));
      this.end(this.#packMs + reply.ms);
    }
    return undefined;
  }

  #withdraw(command: Command): void {
    this.#command = command;
    this.#use((mailbox) => this.#posting.then(() => mailbox.withdraw(this.#number, command)));
  }
}
