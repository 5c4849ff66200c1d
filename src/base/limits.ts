import { readdirSync } from 'node:fs';
import { readProc } from './proc.js';

/** With a higher limit, descriptors are unlikely to run out, and counting the open ones can be slow. */
const AMPLE_DESCRIPTORS = 65_536;

/** One of this process's resource limits, by its name in /proc/self/limits. Only Linux tells. */
export function resourceLimit(name: string): { soft: number; hard: number } | undefined {
  const match = new RegExp(`^Max ${name} +(\\S+) +(\\S+)`, 'm').exec(readProc('self', 'limits'));
  return match ? { soft: parseLimit(match[1]), hard: parseLimit(match[2]) } : undefined;
}

export function parseLimit(text: string): number {
  return text === 'unlimited' ? Infinity : Number(text);
}

/** How many more file descriptors this process may open, or `Infinity` if that is unknown or very many. */
export function freeDescriptors(): number {
  const limit = resourceLimit('open files')?.soft ?? Infinity;
  try {
    return limit >= AMPLE_DESCRIPTORS ? Infinity : limit - readdirSync('/proc/self/fd').length;
  } catch (error) {
    return isOutOfDescriptors(error) ? 0 : Infinity;
  }
}

export function outOfDescriptorsError(): Error {
  return Object.assign(new Error('too many open files. Raise the limit with `ulimit -n`'), {
    code: 'EMFILE',
  });
}

/** Whether an error, or one of its causes, says that the process or the system has no file descriptor left. */
export function isOutOfDescriptors(error: unknown): boolean {
  const { code, message, cause } = Object(error);
  // A thread that cannot create its event loop names the code only in its message.
  return /\bE[MN]FILE\b/.test(`${code} ${message}`) || (cause !== undefined && isOutOfDescriptors(cause));
}
