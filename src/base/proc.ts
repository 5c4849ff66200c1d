import { readFileSync } from 'node:fs';

/** The fields of /proc/PID/stat that we use. */
export interface ProcessStat {
  readonly state: string;
  readonly parent: number;
  readonly group: number;
  readonly session: number;
  /** The foreground process group of its terminal. It is not positive if the process has no terminal. */
  readonly foreground: number;
  readonly threads: number;
  /** In ticks since boot. */
  readonly startedAt: number;
}

/** Reads a file of /proc/PID. Returns '' if the process has exited or belongs to another user, and on other systems. */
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
  // The process name comes before these fields, and may contain spaces and parentheses.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return {
    state: fields[0],
    parent: Number(fields[1]),
    group: Number(fields[2]),
    session: Number(fields[3]),
    foreground: Number(fields[5]),
    threads: Number(fields[17]),
    startedAt: Number(fields[19]),
  };
}
