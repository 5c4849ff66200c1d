import type { Redis } from 'ioredis';
import { HEARTBEAT_MS, keys, PROTOCOL } from '../protocol.js';

const SERVER_TTL_MS = 5 * HEARTBEAT_MS;

// Time comes from Redis, so the machines' clocks need not agree.
const EXPIRE = `
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now)`;
const REGISTER = `${EXPIRE}
  redis.call('ZADD', KEYS[1], now + ${SERVER_TTL_MS}, ARGV[1])
  redis.call('PEXPIRE', KEYS[1], ${SERVER_TTL_MS})`;
const LIST = `${EXPIRE}
  return redis.call('ZRANGE', KEYS[1], 0, -1)`;

/** A queue's servers of one protocol. BullMQ's own list depends on `CLIENT LIST`, which hosted Redis often refuses. */
export class ServerRegistry {
  readonly #redis: Redis;
  readonly #key: string;

  constructor(redis: Redis, queue: string, protocol = PROTOCOL) {
    this.#redis = redis;
    this.#key = keys.servers(queue, protocol);
  }

  /** Lists a server for the next few heartbeats. */
  async register(id: string, threads: number): Promise<void> {
    await this.#redis.eval(REGISTER, 1, this.#key, `${id}:${threads}`);
  }

  async leave(id: string, threads: number): Promise<void> {
    await this.#redis.zrem(this.#key, `${id}:${threads}`);
  }

  async countThreads(): Promise<number> {
    const servers = (await this.#redis.eval(LIST, 1, this.#key)) as string[];
    return servers.reduce((threads, server) => threads + Number(server.split(':')[1]), 0);
  }
}
