import type { Redis } from 'ioredis';
import { lazy } from '../base/lazy.js';
import { reasonOf } from '../text/describe.js';
import { hidePasswords } from './options.js';

const CONNECT_MS = 3000;
const RECONNECT_MS = 250;
/** A connection that owes an answer and stays silent for this long is taken as dropped, and made anew. */
const SILENCE_MS = 10_000;

const bullmq = lazy<typeof import('bullmq')>('bullmq');
const ioredis = lazy<typeof import('ioredis')>('ioredis');

const finished = new WeakSet<Redis>();

/** The optional peers. Throws what to install if one is missing. */
export function peers(): typeof import('bullmq') & Pick<typeof import('ioredis'), 'Redis'> {
  try {
    return { Redis: ioredis().Redis, ...bullmq() };
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw cause;
    throw new Error('threadboard/cluster needs two more packages: npm install bullmq ioredis', { cause });
  }
}

/** It has no `cause`, since an ioredis error holds its command's arguments, and those may be a password. */
export function redisError(action: string, url: string, reason: unknown): Error {
  const first = reason instanceof AggregateError ? reason.errors[0] : reason;
  return new Error(`${action} Redis at ${hidePasswords(url)}: ${reasonOf(first)}`);
}

/**
 * Resolves with a working connection, or rejects within seconds.
 * From then on it reconnects for as long as it takes, and commands wait for that instead of failing.
 */
export function connect(url: string): Promise<Redis> {
  const redis: Redis = new (peers().Redis)(url, {
    maxRetriesPerRequest: null,
    retryStrategy: (): number | null => (finished.has(redis) ? null : RECONNECT_MS),
    connectTimeout: CONNECT_MS,
    socketTimeout: SILENCE_MS,
    // How long `disconnect` keeps the process alive, waiting for a socket that may be dead to close.
    disconnectTimeout: 50,
  });
  return new Promise((resolve, reject) => {
    let reason: unknown = `no answer within ${CONNECT_MS / 1000} s`;
    const giveUp = (): void => {
      clearTimeout(timer);
      hangUp(redis);
      reject(redisError('Cannot connect to', url, reason));
    };
    const onError = (error: Error): void => {
      reason = error;
      if (error.name === 'ReplyError') giveUp();
    };
    const timer = setTimeout(giveUp, CONNECT_MS);
    redis.on('error', onError).once('ready', () => {
      clearTimeout(timer);
      resolve(redis.off('error', onError).on('error', () => {}));
    });
  });
}

/** Ends a connection, and keeps its duplicates from reconnecting. BullMQ revives one that it closed in an outage. */
export function hangUp(redis: Redis): void {
  finished.add(redis);
  redis.disconnect();
}
