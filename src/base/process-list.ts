import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from './clock.js';
import { readProc, statOf } from './proc.js';

export interface ProcessEntry {
  readonly pid: number;
  readonly parent: number;
  readonly group: number;
  /** Known only on Linux, like the members below. */
  readonly session?: number;
  /** In ticks since boot. */
  readonly startedAt?: number;
  /** The value of `TREE_VARIABLE` in its environment. */
  readonly mark?: string;
}

/** Undefined if the system cannot list its processes. */
export type ProcessList = readonly ProcessEntry[] | undefined;

/** Every process of a tree inherits the tree's mark in this variable, so we can find it after its parent has ended. */
export const TREE_VARIABLE = 'THREADBOARD_TREE';
const MARK = new RegExp(`(?:^|\\0)${TREE_VARIABLE}=([^\\0]*)`);

function listFromProc(since: number): ProcessEntry[] {
  return readdirSync('/proc').flatMap((name) => {
    const pid = Number(name);
    const stat = pid > 0 ? statOf(pid) : undefined;
    if (!stat || stat.startedAt < since) return [];
    // The first thread of a process is a zombie while the others are still ending.
    if ('ZX'.includes(stat.state) && stat.threads <= 1) return [];
    return { pid, ...stat, mark: MARK.exec(readProc(pid, 'environ'))?.[1] };
  });
}

function listFromPs(): ProcessEntry[] {
  const columns = ['pid', 'ppid', 'pgid', 'stat'].flatMap((name) => ['-o', `${name}=`]);
  const rows = execFileSync('ps', ['-A', ...columns], { encoding: 'latin1' });
  return [...rows.matchAll(/^ *(\d+) +(\d+) +(\d+) +[^Z ]/gm)].map(([, pid, parent, group]) => ({
    pid: Number(pid),
    parent: Number(parent),
    group: Number(group),
  }));
}

/** The living processes that may descend from this one. */
export function listProcesses(): ProcessList {
  if (process.platform === 'win32') return undefined;
  try {
    const self = statOf(process.pid);
    return self ? listFromProc(self.startedAt) : listFromPs();
  } catch {
    return undefined;
  }
}

let nextList: Promise<ProcessList> | undefined;
let lastList = { endedAt: 0, ms: 0 };

/**
 * A list that is made after this call. A list takes tens of ms while hundreds of commands run, so all who wait share
 * one. Each list is followed by a rest of the same length, in which this thread can see other commands end in time.
 */
export function nextProcessList(): Promise<ProcessList> {
  // A test's fake clock may have jumped back.
  const restedMs = Math.max(now() - lastList.endedAt, 0);
  nextList ??= sleep(Math.max(lastList.ms - restedMs, 0)).then(() => {
    nextList = undefined;
    const startedAt = now();
    const list = listProcesses();
    lastList = { endedAt: now(), ms: now() - startedAt };
    return list;
  });
  return nextList;
}
