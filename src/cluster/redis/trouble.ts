import { now } from '../../base/clock.js';
import type { ClusterOptions } from '../options.js';
import { redisError } from './errors.js';

/** A spell of trouble is over after this many ms without any. */
const CALM_MS = 60_000;
/** These need a person, so each is worth a line of its own. All else is one outage, seen from several sides. */
const CAUSES = /\b(WRONGPASS|NOAUTH|OOM|MISCONF)\b/;

/** A function that takes every error that Redis causes, and logs one line for each spell of them. */
export function troubleLog(options: ClusterOptions, log: (line: string) => void): (reason: unknown) => void {
  const lastSeen = new Map<string | undefined, number>();
  return (reason) => {
    const { message } = redisError('Trouble with', options, reason);
    const cause = CAUSES.exec(message)?.[0];
    if (now() - (lastSeen.get(cause) ?? -Infinity) > CALM_MS) log(message);
    lastSeen.set(cause, now());
  };
}
