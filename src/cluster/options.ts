import type { RedisOptions } from 'ioredis';
import { anObject, check, type Rule } from '../base/check.js';
import { describeBadUrl, showUrl } from './redis/url.js';

/** Where callers and servers meet. It takes a `url`, a `connection`, or both. */
export interface ClusterOptions {
  /** A `redis://` or `rediss://` URL. Its password is never printed. */
  url?: string | undefined;
  /** ioredis's `RedisOptions`, such as `sentinels` or `tls`. Settings in the `url` take precedence. */
  connection?: object | undefined;
  /** The name under which one worker's servers take work. It must not contain `:`. */
  queue: string;
}

/** The public type names nothing of ioredis, so that a program type-checks without that optional peer. */
export const redisOptionsOf = ({ connection = {} }: ClusterOptions): RedisOptions => connection;

/** The ioredis options that recovery and the reading of replies depend on. */
export const FIXED_OPTIONS = {
  maxRetriesPerRequest: null,
  enableOfflineQueue: true,
  autoResendUnfulfilledCommands: true,
  enableAutoPipelining: false,
  reconnectOnError: undefined,
  commandTimeout: undefined,
  keyPrefix: '',
  stringNumbers: false,
  replyMapping: 'legacy',
  role: 'master',
} as const;

const aQueueName: Rule = ['a name without ":"', (name) => typeof name === 'string' && /^[^:]+$/.test(name)];

export function checkClusterOptions(options: ClusterOptions, urlName = 'url'): void {
  check('options', options, anObject);
  const { url, connection, queue } = options;
  const fault = url === undefined && connection !== undefined ? undefined : describeBadUrl(url);
  if (fault) throw new TypeError(`Expected \`${urlName}\` to be a redis:// or rediss:// URL, got ${fault}`);
  if (connection !== undefined) checkConnection(connection);
  check('queue', queue, aQueueName);
}

function checkConnection(connection: object): void {
  check('connection', connection, anObject);
  if ('sendCommand' in connection) {
    throw new TypeError("Expected `connection` to be ioredis's options, got a handler");
  }
  for (const [name, fixed] of Object.entries(FIXED_OPTIONS)) {
    const rule: Rule = ['left out, as the cluster sets it', (value) => (value ?? fixed) === fixed];
    check(`connection.${name}`, Reflect.get(connection, name), rule);
  }
}

/** Where the Redis is, for messages. */
export function addressOf(options: ClusterOptions): string {
  const { url } = options;
  const { sentinels, name, path, host = 'localhost', port = 6379 } = redisOptionsOf(options);
  if (!sentinels) return url ? showUrl(url) : (path ?? `${host}:${port}`);
  const addresses = sentinels.map(({ host = 'localhost', port = 26379 }) => `${host}:${port}`);
  return `${name} (Sentinel ${addresses.join(', ')})`;
}
