import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { now } from '../../base/clock.js';
import { encode } from '../../wire/codec.js';
import { CALLER_TTL_MS, type Command, type Envelope, keys, pack, type Reply } from '../protocol.js';

// Leaves an envelope for a caller that is alive, and gives how many it has unread, with its commands.
const EXCHANGE = `
  local commands = redis.call('HGETALL', KEYS[1])
  if #commands > 0 and ARGV[1] ~= '' then
    redis.call('XADD', KEYS[2], '*', 'envelope', ARGV[1])
    redis.call('PEXPIRE', KEYS[2], ${CALLER_TTL_MS})
  end
  return {redis.call('XLEN', KEYS[2]), commands}`;

/** An envelope takes replies until it holds this many bytes. */
const ENVELOPE_BYTES = 128 * 1024;
/** A server waits while the caller has more envelopes than this unread. */
const UNREAD_LIMIT = 128;
const RETRY_MS = 20;

export interface LinkOwner {
  /** Called whenever the caller's commands have been read. */
  updated(): void;
  troubled(reason: unknown): void;
}

/** A server's line to one caller. Replies go out in order, many to an envelope, and commands come back. */
export class Link {
  /** Whether the caller was there when Redis last answered. */
  callerAlive = false;
  readonly #id = randomUUID();
  readonly #redis: Redis;
  readonly #keys: [caller: string, replies: string];
  readonly #owner: LinkOwner;
  readonly #replies: Buffer[] = [];
  #bytes = 0;
  #sequence = 0;
  #commands: string[] = [];
  #lastFlush = Promise.resolve();
  #nextFlush: Promise<void> | undefined;

  constructor(redis: Redis, queue: string, caller: string, owner: LinkOwner) {
    this.#redis = redis;
    this.#keys = [keys.caller(queue, caller), keys.replies(queue, caller)];
    this.#owner = owner;
  }

  /** The work of a caller that is gone is as good as aborted. */
  commandFor(batch: number): Command | undefined {
    if (!this.callerAlive) return 'abort';
    const at = this.#commands.indexOf(`${batch}`);
    return at === -1 ? undefined : (this.#commands[at + 1] as Command);
  }

  /** Keeps `reply` for the next flush. It returns a promise while too much is waiting. */
  send(reply: Reply): Promise<void> | undefined {
    const bytes = pack(reply);
    this.#replies.push(bytes);
    this.#bytes += bytes.length;
    return this.#bytes > ENVELOPE_BYTES ? this.flush() : undefined;
  }

  /** Resolves once all that was sent is in Redis and the commands are fresh. Calls that overlap share the work. */
  flush(): Promise<void> {
    this.#nextFlush ??= this.#lastFlush.then(async () => {
      this.#nextFlush = undefined;
      const replies = this.#replies.splice(0);
      this.#bytes = 0;
      do {
        let unread = await this.#exchange(replies.length > 0 ? this.#seal(replies) : '');
        while (unread > UNREAD_LIMIT && this.callerAlive)
          unread = await setTimeout(RETRY_MS).then(() => this.#exchange(''));
      } while (replies.length > 0);
    });
    this.#lastFlush = this.#nextFlush;
    return this.#nextFlush;
  }

  /** Moves the leading replies into an envelope. */
  #seal(replies: Buffer[]): Buffer {
    let count = 0;
    for (let bytes = 0; count < replies.length && bytes < ENVELOPE_BYTES; ) bytes += replies[count++].length;
    const sequence = ++this.#sequence;
    return encode({
      sender: this.#id,
      sequence,
      sentAt: now(),
      replies: replies.splice(0, count),
    } satisfies Envelope);
  }

  async #exchange(envelope: Buffer | ''): Promise<number> {
    while (this.#redis.status !== 'end') {
      try {
        const [unread, commands] = (await this.#redis.eval(EXCHANGE, 2, ...this.#keys, envelope)) as [
          number,
          string[],
        ];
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
