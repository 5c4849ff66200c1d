import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { now } from '../../base/clock.js';
import { encode } from '../../wire/codec.js';
import {
  CALLER_TTL_MS,
  type Command,
  cut,
  type Envelope,
  keys,
  PIECE_BYTES,
  pack,
  type Refusal,
  type Reply,
  type ServerIdentity,
} from '../protocol.js';
import type { Connections } from '../redis/connections.js';
import { thisRelease } from '../release.js';

// Leaves envelopes for a caller that is alive, and gives how many it has unread, with its commands.
const EXCHANGE = `
  local commands = redis.call('HGETALL', KEYS[1])
  if #commands > 0 and #ARGV > 0 then
    for _, envelope in ipairs(ARGV) do redis.call('XADD', KEYS[2], '*', 'envelope', envelope) end
    redis.call('PEXPIRE', KEYS[2], ${CALLER_TTL_MS})
  end
  return {redis.call('XLEN', KEYS[2]), commands}`;

/** A server waits while the caller has more envelopes than this unread. */
const UNREAD_LIMIT = 256;
const RETRY_MS = 20;

export interface LinkOwner {
  readonly identity: ServerIdentity;
  /** Called whenever the caller's commands have been read. */
  updated(): void;
  troubled(reason: unknown): void;
}

/** A server's line to one caller. Replies go out in order, many to an envelope, and commands come back. */
export class Link {
  /** Whether the caller was there when Redis last answered. */
  callerAlive = false;
  readonly #id = randomUUID();
  readonly #connections: Connections;
  readonly #keys: [caller: string, replies: string];
  readonly #owner: LinkOwner;
  readonly #replies: Buffer[] = [];
  #bytes = 0;
  #sequence = 0;
  #commands: string[] = [];
  #lastFlush = Promise.resolve();
  #nextFlush: Promise<void> | undefined;

  constructor(connections: Connections, queue: string, caller: string, owner: LinkOwner) {
    this.#connections = connections;
    this.#keys = [keys.caller(queue, caller), keys.replies(queue, caller)];
    this.#owner = owner;
  }

  /** The work of a caller that is gone is as good as aborted. */
  commandFor(chunk: number): Command | undefined {
    if (!this.callerAlive) return 'abort';
    const at = this.#commands.indexOf(`${chunk}`);
    return at === -1 ? undefined : (this.#commands[at + 1] as Command);
  }

  /** Keeps `reply` for the next flush. It returns a promise while too much is waiting. */
  send(reply: Reply | Refusal): Promise<void> | undefined {
    const bytes = pack(reply);
    this.#replies.push(bytes);
    this.#bytes += bytes.length;
    return this.#bytes > PIECE_BYTES ? this.flush() : undefined;
  }

  /** Resolves once all that was sent is in Redis and the commands are fresh. Calls that overlap share the work. */
  flush(): Promise<void> {
    this.#nextFlush ??= this.#lastFlush.then(async () => {
      this.#nextFlush = undefined;
      const envelopes = this.#wrap(this.#replies.splice(0));
      this.#bytes = 0;
      do {
        let unread = await this.#exchange(envelopes.splice(0, this.#connections.pacer.pieces));
        while (unread > UNREAD_LIMIT && this.callerAlive) {
          unread = await setTimeout(RETRY_MS).then(() => this.#exchange([]));
        }
      } while (envelopes.length > 0 && this.callerAlive);
    });
    this.#lastFlush = this.#nextFlush;
    return this.#nextFlush;
  }

  /** Puts short replies together, and cuts long ones up, so that no envelope holds more than a piece. */
  #wrap(replies: readonly Buffer[]): Buffer[] {
    const contents: { replies: Buffer[]; piece?: Envelope['piece'] }[] = [];
    let room = 0;
    for (const reply of replies) {
      if (reply.length <= room) contents[contents.length - 1].replies.push(reply);
      else if (reply.length <= PIECE_BYTES) {
        contents.push({ replies: [reply] });
        room = PIECE_BYTES;
      } else
        contents.push(
          ...cut(reply).map((bytes, at, all) => ({ replies: [bytes], piece: [at, all.length] as const })),
        );
      room -= reply.length;
    }
    const from = { sender: this.#id, release: thisRelease(), server: this.#owner.identity };
    return contents.map((content) =>
      encode({ ...from, sequence: ++this.#sequence, sentAt: now(), ...content } satisfies Envelope),
    );
  }

  async #exchange(envelopes: Buffer[]): Promise<number> {
    const { main, pacer } = this.#connections;
    const bytes = envelopes.reduce((sum, { length }) => sum + length, 0);
    while (main.status !== 'end') {
      try {
        const answer = await pacer.carry(bytes, () => main.eval(EXCHANGE, 2, ...this.#keys, ...envelopes));
        const [unread, commands] = answer as [number, string[]];
        this.#commands = commands;
        this.callerAlive = commands.length > 0;
        this.#owner.updated();
        return unread;
      } catch (reason) {
        this.#owner.troubled(reason);
        await setTimeout(RETRY_MS, undefined, { ref: false });
      }
    }
    return 0;
  }
}
