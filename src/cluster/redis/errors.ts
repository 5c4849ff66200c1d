import { isError, reasonOf } from '../../text/describe.js';
import { addressOf, type ClusterOptions } from '../options.js';

/** Redis cannot take writes for now: it is a replica, or is loading, or is held up. */
const PASSING = /\b(READONLY|UNBLOCKED|MASTERDOWN|LOADING|BUSY|TRYAGAIN|NOREPLICAS|MISCONF)\b/;
/** A command is forbidden or missing. Each version of Redis words that in its own way, and differently in a script. */
const FORBIDDEN = /NOPERM|ACL failure|user executing the script|unknown (redis )?command/i;
/** The keys hold something else, or are spread over a Redis Cluster. */
const UNFIT = /\b(WRONGTYPE|CROSSSLOT|MOVED)\b|non local key/;

export function isReply(reason: unknown): reason is Error {
  return isError(reason) && reason.name === 'ReplyError';
}

export const isPassing = (reason: unknown): boolean => isReply(reason) && PASSING.test(reason.message);

export const forbids = (message: string): boolean => FORBIDDEN.test(message);

/** Whether Redis will go on giving this answer until someone changes its set-up. */
export function isForGood(reason: unknown): boolean {
  return isReply(reason) && (forbids(reason.message) || UNFIT.test(reason.message));
}

/** The command to which an error is the answer. */
export function commandOf(error: Error): string | undefined {
  return (error as { command?: { name: string } }).command?.name;
}

/** It has no `cause`, since an ioredis error holds its command's arguments, and those may be a password. */
export function redisError(action: string, options: ClusterOptions, reason: unknown): Error {
  const words = wordsOf(reason);
  const advice = words.includes('CROSSSLOT') ? `. In cluster mode, name the queue {${options.queue}}` : '';
  return new Error(`${action} Redis at ${addressOf(options)}: ${words}${advice}`);
}

/** An error's message, without the place in a script, or the arguments that Redis repeats of a command it lacks. */
export function wordsOf(reason: unknown): string {
  const first = reason instanceof AggregateError ? reason.errors[0] : reason;
  return reasonOf(first).replace(/(, with args beginning| script: \w+, on @).*/s, '');
}
