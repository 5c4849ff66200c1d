import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { now } from '../../base/clock.js';
import { encode } from '../../wire/codec.js';
import {
  CALLER_TTL_MS,
  type ChunkCommand,
  keys,
  PIECE_BYTES,
  type ProtocolRefusal,
  pack,
  type Reply,
  type ReplyEnvelope,
  type ServerIdentity,
  splitIntoPieces,
} from '../protocol.js';
import type { Connections } from '../redis/connections.js';
import { thisRelease } from '../release.js';

// Adds envelopes to the stream of a living caller. Returns the number of unread envelopes, and the caller's commands.
const EXCHANGE = `
  local commands = redis.call('HGETALL', KEYS[1])
  if #commands > 0 and #ARGV > 0 then
    for _, envelope in ipairs(ARGV) do redis.call('XADD', KEYS[2], '*', 'envelope', envelope) end
    redis.call('PEXPIRE', KEYS[2], ${CALLER_TTL_MS})
  end
  return {redis.call('XLEN', KEYS[2]), commands}`;

/** A server waits while the caller has more unread envelopes than this. */
const UNREAD_LIMIT = 256;
const RETRY_MS = 20;

export interface ReplyChannelOwner {
  readonly identity: ServerIdentity;
  /** Called whenever the caller's commands have been read. */
  onCommands(): void;
  onRedisError(reason: unknown): void;
}

/** A server's channel to one caller. Replies go out in order, many to an envelope, and commands come back. */
export class ReplyChannel {
  /** Whether the caller was alive when Redis last answered. */
  callerAlive = false;
  readonly #id = randomUUID();
  readonly #connections: Connections;
  readonly #keys: [caller: string, replies: string];
  readonly #owner: ReplyChannelOwner;
  readonly #replies: Buffer[] = [];
  #bytes = 0;
  #sequence = 0;
  #commands: string[] = [];
  #lastFlush = Promise.resolve();
  #nextFlush: Promise<void> | undefined;

  constructor(connections: Connections, queue: string, caller: string, owner: ReplyChannelOwner) {
    this.#connections = connections;
    this.#keys = [keys.caller(queue, caller), keys.replies(queue, caller)];
    this.#owner = owner;
  }

  /** The chunks of a dead caller count as aborted. */
  commandFor(chunk: number): ChunkCommand | undefined {
    if (!this.callerAlive) return 'abort';
    const at = this.#commands.indexOf(`${chunk}`);
    return at === -1 ? undefined : (this.#commands[at + 1] as ChunkCommand);
  }

  /** Buffers `reply` for the next flush. Returns a promise to apply backpressure. */
  send(reply: Reply | ProtocolRefusal): Promise<void> | undefined {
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
        let unread = await this.#exchange(envelopes.splice(0, this.#connections.bandwidth.pieces));
        while (unread > UNREAD_LIMIT && this.callerAlive) {
          unread = await setTimeout(RETRY_MS).then(() => this.#exchange([]));
        }
      } while (envelopes.length > 0 && this.callerAlive);
    });
    this.#lastFlush = this.#nextFlush;
    return this.#nextFlush;
  }

  /** Joins short replies and splits long ones, so that no envelope holds more than `PIECE_BYTES`. */
  #wrap(replies: readonly Buffer[]): Buffer[] {
    const contents: { replies: Buffer[]; piece?: ReplyEnvelope['piece'] }[] = [];
    let room = 0;
    for (const reply of replies) {
      if (reply.length <= room) contents[contents.length - 1].replies.push(reply);
      else if (reply.length <= PIECE_BYTES) {
        contents.push({ replies: [reply] });
        room = PIECE_BYTES;
      } else
        contents.push(
          ...splitIntoPieces(reply).map((bytes, at, all) => ({
            replies: [bytes],
            piece: [at, all.length] as const,
          })),
        );
      room -= reply.length;
    }
    const from = { sender: this.#id, release: thisRelease(), server: this.#owner.identity };
    return contents.map((content) =>
      encode({ ...from, sequence: ++this.#sequence, sentAt: now(), ...content } satisfies ReplyEnvelope),
    );
  }

  async #exchange(envelopes: Buffer[]): Promise<number> {
    const { main, bandwidth } = this.#connections;
    const bytes = envelopes.reduce((sum, { length }) => sum + length, 0);
    while (main.status !== 'end') {
      try {
        const answer = await bandwidth.carry(bytes, () =>
          main.eval(EXCHANGE, 2, ...this.#keys, ...envelopes),
        );
        const [unread, commands] = answer as [number, string[]];
        this.#commands = commands;
        this.callerAlive = commands.length > 0;
        this.#owner.onCommands();
        return unread;
      } catch (reason) {
        this.#owner.onRedisError(reason);
        await setTimeout(RETRY_MS, undefined, { ref: false });
      }
    }
    return 0;
  }
}
