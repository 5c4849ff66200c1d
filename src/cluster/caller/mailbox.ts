import { randomUUID } from 'node:crypto';
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { atMost } from '../../base/deadline.js';
import { decode, encode } from '../../wire/codec.js';
import type { ClusterOptions } from '../options.js';
import {
  CALLER_TTL_MS,
  type ChunkCommand,
  HEARTBEAT_MS,
  type JobData,
  keys,
  PREFIX,
  pack,
  type ReplyEnvelope,
} from '../protocol.js';
import { ChunkStore } from '../redis/chunk-store.js';
import { BULLMQ_OPTIONS, Connections } from '../redis/connections.js';
import { peers } from '../redis/peers.js';
import { ServerRegistry } from '../redis/server-registry.js';
import { thisRelease } from '../release.js';

const SET = `
  for at = 1, #ARGV, 2 do redis.call('HSET', KEYS[1], ARGV[at], ARGV[at + 1]) end
  for _, key in ipairs(KEYS) do redis.call('PEXPIRE', key, ${CALLER_TTL_MS}) end`;
const ADD = `
  redis.call('XADD', KEYS[2], '*', 'envelope', ARGV[1])
  redis.call('PEXPIRE', KEYS[2], ${CALLER_TTL_MS})`;

/** A chunk of up to this many bytes is stored in its job. A server may fetch one job for each of its threads at once. */
const INLINE_BYTES = 16 * 1024;
const ENVELOPES_PER_READ = 32;
/** How many of the oldest waiting jobs a new caller checks for having been abandoned. */
const SWEEP_SIZE = 1000;

/** One caller's data in Redis: its jobs in the queue, its heartbeat, and the replies that are sent to it. */
export class Mailbox {
  readonly connections: Connections;
  readonly queue: string;
  readonly registry: ServerRegistry;
  readonly #id = randomUUID();
  readonly #keys: [caller: string, replies: string, store: string];
  readonly #store: ChunkStore;
  /** The length of each chunk that is in the store. */
  readonly #storedLengths = new Map<number, number>();
  readonly #redis: Redis;
  /** A blocking read needs a connection to itself. */
  readonly #reader: Redis;
  readonly #jobs: Queue<JobData>;
  /** The commands that have yet to be written, each after the number of its chunk. */
  readonly #commands: (number | ChunkCommand)[] = [];
  #commanding: Promise<void> | undefined;
  #sequence = 0;
  #closed = false;

  static async open(options: ClusterOptions, onError: (reason: Error) => void): Promise<Mailbox> {
    const connections = await Connections.open(options);
    connections.onError = onError;
    return new Mailbox(connections, options.queue);
  }

  private constructor(connections: Connections, queue: string) {
    const redis = connections.main;
    this.connections = connections;
    this.queue = queue;
    this.#store = new ChunkStore(connections, queue, this.#id);
    this.registry = new ServerRegistry(redis, queue);
    this.#keys = [keys.caller(queue, this.#id), keys.replies(queue, this.#id), this.#store.key];
    this.#redis = redis;
    this.#reader = connections.addReader();
    this.#jobs = new (peers().Queue)(queue, {
      ...BULLMQ_OPTIONS,
      connection: redis,
      prefix: PREFIX,
      streams: { events: { maxLen: 10 } },
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
    });
    // Every error also rejects the command that caused it.
    this.#jobs.on('error', () => {});
  }

  async heartbeat(): Promise<void> {
    await this.#write(SET, 'alive', '');
  }

  /** A chunk that is no longer `wanted` while it is on its way is left out of the queue, and so ends as lost. */
  async post(chunk: number, bytes: Buffer, frameMs: number, wanted: () => boolean): Promise<void> {
    const inline = bytes.length <= INLINE_BYTES;
    if (!inline) {
      this.#storedLengths.set(chunk, bytes.length);
      if (!(await this.#store.put(chunk, bytes, () => wanted() && !this.#closed))) return this.#end(chunk);
    }
    const data: JobData = {
      caller: this.#id,
      batch: chunk,
      release: thisRelease(),
      frameMs,
      body: inline ? bytes.toString('base64') : bytes.length,
    };
    await this.connections.bandwidth.carry(inline ? bytes.length : 0, () =>
      this.#jobs.add('chunk', data, { jobId: this.#jobId(chunk) }),
    );
  }

  async removeStored(chunk: number): Promise<void> {
    const length = this.#storedLengths.get(chunk);
    this.#storedLengths.delete(chunk);
    if (length) await this.#store.remove(chunk, length);
  }

  /** Takes a chunk out of the queue, or leaves `command` for the server that holds it. */
  async withdraw(chunk: number, command: ChunkCommand): Promise<void> {
    await this.#leaveCommand(chunk, command);
    if (await this.#jobs.remove(this.#jobId(chunk))) await this.#end(chunk);
  }

  async forgetCommand(chunk: number): Promise<void> {
    await this.#redis.hdel(this.#keys[0], `${chunk}`);
  }

  /** Ends a chunk whose job is gone, as after Redis has restarted empty. */
  async endIfLost(chunk: number): Promise<void> {
    if (!(await this.#redis.exists(this.#jobs.toKey(this.#jobId(chunk))))) await this.#end(chunk);
  }

  /** Removes the waiting jobs of callers that have died. Servers drop them too, but there may be none. */
  async sweep(): Promise<void> {
    const jobIds = await this.#jobs.getRanges(['wait'], 0, SWEEP_SIZE - 1, true);
    await Promise.all(
      jobIds.map(async (jobId) => {
        const alive = await this.#redis.exists(keys.caller(this.queue, jobId.split('.')[0]));
        if (!alive) await this.#jobs.remove(jobId);
      }),
    );
  }

  /** Delivers each envelope until `close`. An envelope stays in Redis until `receive` settles, which gives backpressure. */
  async read(receive: (envelope: ReplyEnvelope) => Promise<unknown>): Promise<void> {
    const [, key] = this.#keys;
    const query = ['COUNT', ENVELOPES_PER_READ, 'BLOCK', HEARTBEAT_MS, 'STREAMS', key, '0'] as const;
    while (!this.#closed) {
      const entries = (await this.#reader.xreadBuffer(...query))?.[0][1] ?? [];
      for (const [, [, envelope]] of entries) await receive(decode(envelope) as ReplyEnvelope);
      if (entries.length > 0) await this.#reader.xdel(key, ...entries.map(([id]) => id));
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    await atMost(HEARTBEAT_MS, Promise.all([this.#redis.del(...this.#keys), this.#jobs.close()]));
    this.connections.close();
  }

  /** Commands of one tick are written together. Otherwise a server could end one chunk and start the next in between. */
  #leaveCommand(chunk: number, command: ChunkCommand): Promise<void> {
    this.#commands.push(chunk, command);
    this.#commanding ??= Promise.resolve().then(() => {
      this.#commanding = undefined;
      return this.#write(SET, ...this.#commands.splice(0));
    });
    return this.#commanding;
  }

  /** The end goes through the stream of replies, so that it follows any results that are on their way. */
  async #end(chunk: number): Promise<void> {
    const replies = [pack({ type: 'ended', chunk, ms: Infinity })];
    const envelope: ReplyEnvelope = {
      sender: this.#id,
      sequence: ++this.#sequence,
      sentAt: 0,
      release: thisRelease(),
      replies,
    };
    await this.#write(ADD, encode(envelope));
  }

  /** A script that ran after `close` would create the keys again. */
  async #write(script: string, ...args: (string | number | Buffer)[]): Promise<void> {
    if (!this.#closed) await this.#redis.eval(script, this.#keys.length, ...this.#keys, ...args);
  }

  #jobId(chunk: number): string {
    return `${this.#id}.${chunk}`;
  }
}
