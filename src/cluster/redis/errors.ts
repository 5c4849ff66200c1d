import { isError, reasonOf } from '../../display/text/describe.js';
import { addressOf, type ClusterOptions } from '../options.js';

/** Redis cannot take writes for now: it is a replica, is loading, or is busy. */
const TRANSIENT = /\b(READONLY|UNBLOCKED|MASTERDOWN|LOADING|BUSY|TRYAGAIN|NOREPLICAS|MISCONF)\b/;
/** A command is forbidden or missing. Each version of Redis words that in its own way, and differently in a script. */
const FORBIDDEN = /NOPERM|ACL failure|user executing the script|unknown (redis )?command/i;
/** The keys hold something else, or are spread over a Redis Cluster. */
const UNUSABLE_KEYS = /\b(WRONGTYPE|CROSSSLOT|MOVED)\b|non local key/;

export function isReply(reason: unknown): reason is Error {
  return isError(reason) && reason.name === 'ReplyError';
}

export const isTransient = (reason: unknown): boolean => isReply(reason) && TRANSIENT.test(reason.message);

export const isForbidden = (message: string): boolean => FORBIDDEN.test(message);

/** Whether Redis will keep giving this error until someone changes its configuration. */
export function isPermanent(reason: unknown): boolean {
  return isReply(reason) && (isForbidden(reason.message) || UNUSABLE_KEYS.test(reason.message));
}

/** The name of the command that caused an error. */
export function commandOf(error: Error): string | undefined {
  return (error as { command?: { name: string } }).command?.name;
}

/** The error has no `cause`, because an ioredis error holds its command's arguments, and those may be a password. */
export function redisError(action: string, options: ClusterOptions, reason: unknown): Error {
  const words = redisMessage(reason);
  const advice = words.includes('CROSSSLOT') ? `. In cluster mode, name the queue {${options.queue}}` : '';
  return new Error(`${action} Redis at ${addressOf(options)}: ${words}${advice}`);
}

/** An error's message, without the position in a script or the arguments that Redis echoes for an unknown command. */
export function redisMessage(reason: unknown): string {
  const first = reason instanceof AggregateError ? reason.errors[0] : reason;
  return reasonOf(first).replace(/(, with args beginning| script: \w+, on @).*/s, '');
}
