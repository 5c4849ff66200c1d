import { now } from '../../base/clock.js';
import type { ClusterOptions } from '../options.js';
import { redisError } from './errors.js';

/** An outage is over after this many ms without an error. */
const CALM_MS = 60_000;
/** These errors need an administrator, so each gets a line of its own. All other errors count as one outage. */
const CAUSES = /\b(WRONGPASS|NOAUTH|OOM|MISCONF)\b/;

/** Returns a function that takes every Redis error, and logs one line for each outage. */
export function errorLog(options: ClusterOptions, log: (line: string) => void): (reason: unknown) => void {
  const lastSeen = new Map<string | undefined, number>();
  return (reason) => {
    const { message } = redisError('Trouble with', options, reason);
    const cause = CAUSES.exec(message)?.[0];
    if (now() - (lastSeen.get(cause) ?? -Infinity) > CALM_MS) log(message);
    lastSeen.set(cause, now());
  };
}
