import { setTimeout as delay } from 'node:timers/promises';
import { now } from '../../base/clock.js';
import { CANCEL_GRACE_MS, type Chunk, failedResult, type Host, uncloneable } from '../../engines/engine.js';
import { fromPostedResults, fromPostedText, toPostedChunk } from '../convert.js';
import { type ChunkCommand, type ChunkReply, pack, type Release, type ServerIdentity } from '../protocol.js';
import { describeMismatch, thisRelease } from '../release.js';
import { undecodable, unseal } from '../seal.js';
import type { Mailbox } from './mailbox.js';
import type { MismatchWarnings } from './warnings.js';

/** The longest wait for a cancelled chunk to end, in ms. Its server may be dead. */
const ABORT_MS = CANCEL_GRACE_MS + 1000;
/** A chunk that a server has refused waits this many ms, because the same server may take it again. */
const REFUSED_MS = 50;

/** Runs an action on the open mailbox. If the action fails, so does all the work that is open. */
export type UseMailbox = (action: (mailbox: Mailbox) => Promise<unknown>) => void;

export interface RemoteChunkOwner {
  readonly host: Host;
  readonly warnings: MismatchWarnings;
  /** Returns whether the chunk was still known. */
  forget(number: number): boolean;
}

/** Packs as many of the leading items as can be sent together, and returns the rest. */
function packLeading(chunk: Chunk): Buffer | undefined {
  const { data } = chunk;
  for (let size = data.items.length; ; size = Math.ceil(size / 2)) {
    try {
      const body = pack(toPostedChunk(chunk, size));
      if (size < data.items.length) chunk.onReturned(size);
      return body;
    } catch (error) {
      if (size > 1) continue;
      chunk.onResults(failedResult(0, uncloneable(error)));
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
  readonly #owner: RemoteChunkOwner;
  readonly #use: UseMailbox;
  #posting = Promise.resolve();
  #packMs = 0;
  #command: ChunkCommand | undefined;
  #timer: NodeJS.Timeout | undefined;
  #server: ServerIdentity | undefined;

  constructor(number: number, chunk: Chunk, owner: RemoteChunkOwner, use: UseMailbox) {
    this.chunk = chunk;
    this.#number = number;
    this.#owner = owner;
    this.#use = use;
  }

  post(): void {
    this.#use(async (mailbox) => {
      const startedAt = now();
      const body = this.#command ? undefined : packLeading(this.chunk);
      if (!body) return this.end(Infinity);
      this.#packMs = now() - startedAt;
      this.#posting = mailbox.post(this.#number, body, this.#owner.host.frameMs, () => !this.#command);
      await this.#posting;
      this.posted = true;
    });
  }

  recall(): void {
    if (!this.#command) this.#withdraw('recall');
  }

  /** With `force`, the chunk ends here without waiting for its server. */
  abort(force: boolean): void {
    if (force) clearTimeout(this.#timer);
    if (force || !this.#timer) this.#timer = setTimeout(() => this.end(Infinity), force ? 0 : ABORT_MS);
    this.#withdraw('abort');
  }

  end(ms: number): void {
    if (!this.#owner.forget(this.#number)) return;
    clearTimeout(this.#timer);
    this.#use((mailbox) => mailbox.removeStored(this.#number));
    this.chunk.onEnded(ms);
  }

  onTakenBy(server: ServerIdentity | undefined): void {
    const isNew = server && server !== this.#server;
    const refusal = isNew && this.#owner.warnings.checkServer(server, this.chunk.data.name);
    this.#server = server;
    if (refusal) this.#failAll(refusal);
  }

  /** Redis has lost some replies. If they may have held messages, the unfinished tasks run again and send them anew. */
  onRepliesLost(): void {
    if (!this.chunk.data.wantsMessages) return;
    this.#withdraw('abort');
    this.end(Infinity);
  }

  /** During an upgrade, the work goes on as long as the queue has a server with this protocol. */
  onRefusedBy(release: Release): void {
    this.#use(async ({ queue, registry }) => {
      const mismatch = describeMismatch(queue, release, thisRelease());
      if ((await registry.countThreads()) === 0) return this.#failAll(mismatch);
      this.#owner.warnings.warn(mismatch);
      await delay(REFUSED_MS);
      this.end(Infinity);
    });
  }

  /** `clockOffset` converts the server's times to ours. Returns a promise to apply backpressure. */
  receive(reply: ChunkReply, clockOffset: number): Promise<void> | undefined {
    if (reply.type === 'heard')
      return this.#owner.host.onOutput(fromPostedText(reply.message, clockOffset), this.chunk);
    if (reply.type === 'message') return this.#onMessage(reply.position, reply.sealed);
    if (reply.type === 'reported')
      this.chunk.onResults(fromPostedResults(reply.sealed, clockOffset), reply.lane);
    else if (reply.type === 'returned') this.chunk.onReturned(reply.position);
    else if (reply.type === 'broke') this.#failAll(reply.message);
    else {
      if (this.#command) this.#use((mailbox) => mailbox.forgetCommand(this.#number));
      this.end(this.#packMs + reply.ms);
    }
    return undefined;
  }

  #onMessage(position: number, sealed: unknown): Promise<void> | undefined {
    let message: unknown;
    try {
      message = unseal(sealed);
    } catch (reason) {
      return void this.chunk.onResults(failedResult(position, undecodable('caller', reason)));
    }
    const room = this.chunk.onMessage?.(position, message);
    return room instanceof Promise ? room : undefined;
  }

  #failAll(message: string): void {
    this.#owner.host.onFatalError(new Error(message));
    this.end(Infinity);
  }

  #withdraw(command: ChunkCommand): void {
    this.#command = command;
    this.#use((mailbox) => this.#posting.then(() => mailbox.withdraw(this.#number, command)));
  }
}
