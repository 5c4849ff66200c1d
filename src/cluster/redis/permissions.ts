import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { reasonOf } from '../../display/text/describe.js';
import { keys } from '../protocol.js';
import { isForbidden } from './errors.js';

/** The commands in BullMQ's scripts and ours, each with the fewest arguments that Redis accepts. */
// biome-ignore format: a table
const COMMANDS = {
  GET: 1, INCR: 1, EXISTS: 1, PEXPIRE: 2, TIME: 0,
  HDEL: 2, HEXISTS: 2, HGET: 2, HGETALL: 1, HINCRBY: 3, HMGET: 2, HMSET: 3, HSET: 3,
  LINDEX: 2, LLEN: 1, LPUSH: 2, LRANGE: 3, LREM: 3, RPOPLPUSH: 2, RPUSH: 2,
  SADD: 2, SCARD: 1, SMEMBERS: 1, SREM: 2,
  ZADD: 3, ZCARD: 1, ZPOPMIN: 1, ZRANGE: 3, ZRANGEBYSCORE: 3, ZREM: 2, ZREMRANGEBYSCORE: 3, ZSCORE: 2,
  XADD: 4, XLEN: 1, XTRIM: 3,
  DEL: 1,
};

// Redis checks the right to a command before its arguments, so one scratch key serves for all commands.
// The first write also shows whether Redis accepts writes. On a replica, or out of memory, the script returns that error.
const TRY_EACH = `
  local key = KEYS[1]
  local first = redis.pcall('SET', key, '', 'PX', 1000)
  if first.err and (first.err:find('READONLY') or first.err:find('OOM')) then return first end
  local errors = {{'SET', first.err or ''}}
  for at = 1, #ARGV, 2 do
    local reply = redis.pcall(ARGV[at], unpack({key, key, key, key}, 1, tonumber(ARGV[at + 1])))
    if type(reply) == 'table' and reply.err then table.insert(errors, {ARGV[at], reply.err}) end
  end
  return errors`;

/**
 * Rejects with the names of the commands that Redis refuses, if there are any.
 * Redis's own error does not name a command inside a script, and such a script stops with its work half done.
 */
export async function checkPermissions(redis: Redis, queue: string): Promise<void> {
  const key = keys.probe(queue, randomUUID());
  // No script may call these. Their arguments are wrong, so that they do nothing.
  const outside = [
    ['EVALSHA', '0', 'none'],
    ['BZPOPMIN', key, 'none'],
    ['XREAD', 'COUNT', 'none', 'STREAMS', key, '0'],
  ];
  const [inside, ...others] = await Promise.all([
    redis.eval(TRY_EACH, 1, key, ...Object.entries(COMMANDS).flat()) as Promise<string[][]>,
    ...outside.map(([name, ...args]) =>
      redis.call(name, ...args).then(
        () => [name, ''],
        (reason) => [name, reasonOf(reason)],
      ),
    ),
  ]);
  const refused = [...inside, ...others].filter(([, error]) => isForbidden(error)).map(([name]) => name);
  if (refused.length > 0) throw new Error(`it refuses ${refused.join(', ')}, which the cluster needs`);
}
