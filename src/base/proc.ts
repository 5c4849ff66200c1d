import { readFileSync } from 'node:fs';

/** What Linux says of a process. */
export interface ProcessStat {
  readonly state: string;
  readonly parent: number;
  readonly group: number;
  /** The group in the foreground of its terminal; not positive if it has none. */
  readonly foreground: number;
  readonly threads: number;
  /** In ticks since boot. */
  readonly startedAt: number;
}

/** Empty for a process that has ended meanwhile or that is not this user's, and on other systems. */
export function readProc(pid: number | 'self', file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}

export function statOf(pid: number | 'self'): ProcessStat | undefined {
  const stat = readProc(pid, 'stat');
  if (stat === '') return undefined;
  // The name before these fields may hold anything.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return {
    state: fields[0],
    parent: Number(fields[1]),
    group: Number(fields[2]),
    foreground: Number(fields[5]),
    threads: Number(fields[17]),
    startedAt: Number(fields[19]),
  };
}
