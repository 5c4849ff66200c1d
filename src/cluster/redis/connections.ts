import { isIP } from 'node:net';
import type { Redis, RedisOptions } from 'ioredis';
import { type ClusterOptions, FIXED_OPTIONS, redisOptionsOf } from '../options.js';
import { BandwidthLimiter } from './bandwidth-limiter.js';
import { commandOf, isForbidden, isReply, isTransient, redisError } from './errors.js';
import { peers } from './peers.js';
import { checkPermissions } from './permissions.js';

const RECONNECT_MS = 250;

const DEFAULTS = {
  connectTimeout: 3000,
  // A connection that owes an answer and stays silent for this long counts as dropped, and reconnects.
  socketTimeout: 10_000,
  sentinelCommandTimeout: 2000,
  // How long `disconnect` keeps the process alive, waiting for a socket that may be dead to close.
  disconnectTimeout: 50,
  // The check needs INFO, which many users may not run. A Redis that is not ready refuses the first command.
  enableReadyCheck: false,
} satisfies RedisOptions;

/** BullMQ's check of the version needs INFO too. */
export const BULLMQ_OPTIONS = { skipVersionCheck: true };

/** ioredis sends these on every new connection, and handles their errors. */
const HANDSHAKE = ['auth', 'hello', 'select', 'client'];
/** The answer to `reconnectOnError` that also sends the command again. */
const RECONNECT_AND_RESEND = 2;

/** Node sends no server name unless it is given one, and a Redis behind a shared proxy is found by that name. */
function tlsOf(url: string | undefined, connection: RedisOptions): RedisOptions['tls'] {
  const { tls, sentinels } = connection;
  if (sentinels || !(tls || url?.startsWith('rediss:'))) return tls;
  const host = (url && new URL(url).hostname.replace(/^\[|\]$/g, '')) || (connection.host ?? 'localhost');
  return { servername: isIP(host) ? undefined : host, ...(typeof tls === 'object' ? tls : {}) };
}

/**
 * The connections of one caller or server to one Redis.
 * Once open, they reconnect for as long as it takes, and commands wait for that instead of failing.
 */
export class Connections {
  readonly main: Redis;
  /** Limits the commands that carry items or results on `main`. */
  readonly bandwidth = new BandwidthLimiter();
  /** Receives each error that a connection recovers from. */
  onError: (reason: Error) => void = () => {};
  /** Whether to send a command again after this error. It reconnects first, because the address may now lead elsewhere. */
  shouldResend: (reply: Error) => boolean = isTransient;
  readonly #options: ClusterOptions;
  readonly #all: Redis[] = [];
  #closed = false;

  /** Resolves once Redis has shown that it allows all that the cluster needs, or rejects within seconds. */
  static async open(options: ClusterOptions): Promise<Connections> {
    const connections = new Connections(options);
    try {
      await connections.#verify();
      return connections;
    } catch (error) {
      connections.close();
      throw error;
    }
  }

  private constructor(options: ClusterOptions) {
    this.#options = options;
    this.main = this.#add();
  }

  /** A connection for blocking reads. It and `main` reconnect together, so that they never stay on different servers. */
  addReader(): Redis {
    const reader = this.#add();
    const follow = (redis: Redis) => (): unknown => redis.status === 'ready' && redis.disconnect(true);
    this.main.on('close', follow(reader));
    return reader.on('close', follow(this.main));
  }

  /** The error for a command that failed. If the command was forbidden, the error names all forbidden commands. */
  async explain(reason: unknown): Promise<Error> {
    const forbidden = isReply(reason) && isForbidden(reason.message);
    // The check causes errors on purpose, so it must not be resent.
    this.shouldResend = isTransient;
    const named =
      forbidden && (await checkPermissions(this.main, this.#options.queue).catch((error) => error));
    return redisError('Cannot use', this.#options, named || reason);
  }

  close(): void {
    this.#closed = true;
    for (const redis of this.#all) redis.disconnect();
  }

  #add(overrides?: RedisOptions): Redis {
    const { url } = this.#options;
    const connection = redisOptionsOf(this.#options);
    const given = Object.entries(connection).filter(([, value]) => value !== undefined);
    // BullMQ revives a connection that was closed in an outage, so closing has to end the retries too.
    const unlessClosed = (strategy: RedisOptions['retryStrategy']) => (times: number) =>
      this.#closed ? null : (strategy?.(times) ?? RECONNECT_MS);
    const options: RedisOptions = {
      ...DEFAULTS,
      ...Object.fromEntries(given),
      ...FIXED_OPTIONS,
      ...overrides,
      tls: tlsOf(url, connection),
      retryStrategy: unlessClosed(connection.retryStrategy),
      sentinelRetryStrategy: unlessClosed(connection.sentinelRetryStrategy),
      reconnectOnError: (reply) => {
        if (HANDSHAKE.includes(commandOf(reply) ?? '') || !this.shouldResend(reply)) return false;
        this.onError(reply);
        return RECONNECT_AND_RESEND;
      },
    };
    const { Redis } = peers();
    const redis = url ? new Redis(url, options) : new Redis(options);
    redis.duplicate = ((more?: RedisOptions) => this.#add(more)) as Redis['duplicate'];
    redis.on('error', (reason) => this.onError(reason));
    // ioredis 5 leaves this timer running, where it would cut the next connection or keep the process alive.
    redis.on('close', () => {
      clearTimeout(Reflect.get(redis, 'socketTimeoutTimer'));
      Reflect.set(redis, 'socketTimeoutTimer', undefined);
    });
    this.#all.push(redis);
    return redis;
  }

  #verify(): Promise<void> {
    const { connectTimeout, sentinels, sentinelCommandTimeout } = this.main.options;
    const limitMs =
      (connectTimeout || DEFAULTS.connectTimeout) + (sentinels?.length ?? 0) * (sentinelCommandTimeout ?? 0);
    let timer: NodeJS.Timeout;
    return new Promise<void>((resolve, reject) => {
      let last: unknown = `no answer within ${limitMs / 1000} s`;
      const giveUp = (): void => reject(redisError('Cannot connect to', this.#options, last));
      timer = setTimeout(giveUp, limitMs);
      this.onError = (reason) => {
        last = reason;
        if (isReply(reason) && !isTransient(reason)) giveUp();
      };
      checkPermissions(this.main, this.#options.queue).then(resolve, (reason) => {
        if (/WRONGPASS|NOAUTH/.test(reason.message)) this.onError(reason);
        reject(redisError('Cannot use', this.#options, reason));
      });
    }).finally(() => clearTimeout(timer));
  }
}
