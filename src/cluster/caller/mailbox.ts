import { randomUUID } from 'node:crypto';
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { decode, encode } from '../../wire/codec.js';
import { atMost } from '../deadline.js';
import type { ClusterOptions } from '../options.js';
import {
  BEAT_MS,
  CALLER_TTL_MS,
  type Command,
  type Envelope,
  type JobData,
  keys,
  PREFIX,
  pack,
} from '../protocol.js';
import { connect, hangUp, peers } from '../redis.js';
import { Roster } from '../roster.js';

const SET = `
  redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
  redis.call('PEXPIRE', KEYS[1], ${CALLER_TTL_MS})
  redis.call('PEXPIRE', KEYS[2], ${CALLER_TTL_MS})`;
const ADD = `
  redis.call('XADD', KEYS[2], '*', 'envelope', ARGV[1])
  redis.call('PEXPIRE', KEYS[2], ${CALLER_TTL_MS})`;

const ENVELOPES_PER_READ = 32;
/** How many of the oldest waiting jobs a new caller checks for having been abandoned. */
const SWEEP_SIZE = 1000;

/** One caller's place in Redis: its jobs in the queue, its sign of life, and the replies that come for it. */
export class Mailbox {
  readonly roster: Roster;
  readonly #id = randomUUID();
  readonly #keys: [caller: string, replies: string];
  readonly #redis: Redis;
  /** A blocking read needs a connection to itself. */
  readonly #reader: Redis;
  readonly #queue: Queue<JobData>;
  #sequence = 0;
  #closed = false;

  static async open({ url, queue }: ClusterOptions): Promise<Mailbox> {
    return new Mailbox(await connect(url), queue);
  }

  private constructor(redis: Redis, queue: string) {
    this.roster = new Roster(redis, queue);
    this.#keys = [keys.caller(queue, this.#id), keys.replies(queue, this.#id)];
    this.#redis = redis;
    this.#reader = redis.duplicate().on('error', () => {});
    this.#queue = new (peers().Queue)(queue, {
      connection: redis,
      prefix: PREFIX,
      streams: { events: { maxLen: 10 } },
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
    });
    // Whatever fails also rejects the command that met it.
    this.#queue.on('error', () => {});
  }

  async showAlive(): Promise<void> {
    await this.#redis.eval(SET, 2, ...this.#keys, 'alive', '');
  }

  async post(batch: number, parcel: Buffer, frameMs: number): Promise<void> {
    const data = { caller: this.#id, batch, frameMs, parcel: parcel.toString('base64') };
    await this.#queue.add('batch', data, { jobId: this.#jobId(batch) });
  }

  /** Takes a batch out of the queue, or leaves `command` for the server that holds it. */
  async withdraw(batch: number, command: Command): Promise<void> {
    await this.#redis.eval(SET, 2, ...this.#keys, batch, command);
    if (await this.#queue.remove(this.#jobId(batch))) await this.#end(batch);
  }

  async forgetCommand(batch: number): Promise<void> {
    await this.#redis.hdel(this.#keys[0], `${batch}`);
  }

  /** Ends a batch whose job is gone, as after Redis has restarted empty. */
  async endIfLost(batch: number): Promise<void> {
    if (!(await this.#redis.exists(this.#queue.toKey(this.#jobId(batch))))) await this.#end(batch);
  }

  /** Removes the waiting jobs of callers that have died. Servers drop them too, but there may be none. */
  async sweep(): Promise<void> {
    const jobIds = await this.#queue.getRanges(['wait'], 0, SWEEP_SIZE - 1, true);
    await Promise.all(
      jobIds.map(async (jobId) => {
        const alive = await this.#redis.exists(keys.caller(this.#queue.name, jobId.split('.')[0]));
        if (!alive) await this.#queue.remove(jobId);
      }),
    );
  }

  /** Hands over each envelope until `close`. One stays in Redis until `receive` has settled, which slows its sender. */
  async read(receive: (envelope: Envelope) => Promise<unknown>): Promise<void> {
    const [, key] = this.#keys;
    const query = ['COUNT', ENVELOPES_PER_READ, 'BLOCK', BEAT_MS, 'STREAMS', key, '0'] as const;
    while (!this.#closed) {
      const entries = (await this.#reader.xreadBuffer(...query))?.[0][1] ?? [];
      for (const [, [, envelope]] of entries) await receive(decode(envelope) as Envelope);
      if (entries.length > 0) await this.#reader.xdel(key, ...entries.map(([id]) => id));
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#reader.disconnect();
    await atMost(BEAT_MS, Promise.all([this.#redis.del(...this.#keys), this.#queue.close()]));
    hangUp(this.#redis);
  }

  /** The news goes through the stream of replies, so that it comes after any results that are on their way. */
  async #end(batch: number): Promise<void> {
    const replies = [pack({ type: 'done', batch, ms: Infinity })];
    const envelope: Envelope = { sender: this.#id, sequence: ++this.#sequence, sentAt: 0, replies };
    await this.#redis.eval(ADD, 2, ...this.#keys, encode(envelope));
  }

  #jobId(batch: number): string {
    return `${this.#id}.${batch}`;
  }
}
