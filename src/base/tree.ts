import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from './clock.js';
import { readProc, statOf } from './proc.js';

/** Every process of a tree inherits the tree's mark in this variable, so we can find it after its parent has ended. */
const MARK = 'THREADBOARD_TREE';
const LONGEST_POLL_MS = 100;

const randomId = (): string => `tb${Math.random().toString(36).slice(2).padEnd(11, '0')}`;

interface ProcessEntry {
  readonly pid: number;
  readonly parent: number;
  readonly group: number;
  /** In ticks since boot. Known only on Linux. */
  readonly startedAt?: number;
}

function describeIfAlive(pid: number): ProcessEntry | undefined {
  const stat = statOf(pid);
  // The first thread of a process is a zombie while the others are still ending.
  if (!stat || ('ZX'.includes(stat.state) && stat.threads <= 1)) return undefined;
  return { pid, ...stat };
}

/** The living processes that may descend from this one. */
function listProcesses(): ProcessEntry[] {
  const since = describeIfAlive(process.pid)?.startedAt;
  if (since !== undefined) {
    return readdirSync('/proc')
      .flatMap((name) => (/^\d/.test(name) && describeIfAlive(Number(name))) || [])
      .filter(({ startedAt = 0 }) => startedAt >= since);
  }
  const columns = ['pid', 'ppid', 'pgid', 'stat'].flatMap((name) => ['-o', `${name}=`]);
  const rows = execFileSync('ps', ['-A', ...columns], { encoding: 'latin1' });
  return [...rows.matchAll(/^ *(\d+) +(\d+) +(\d+) +[^Z ]/gm)].map(([, pid, parent, group]) => ({
    pid: Number(pid),
    parent: Number(parent),
    group: Number(group),
  }));
}

/** The `chosen` processes, and then their descendants, each after its parent. */
function withDescendants(listed: ProcessEntry[], chosen: (each: ProcessEntry) => boolean): ProcessEntry[] {
  const found = new Set(listed.filter(chosen));
  for (const { pid } of found) for (const each of listed) if (each.parent === pid) found.add(each);
  return [...found];
}

function send(pid: number, signal: NodeJS.Signals): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** A process and all of its descendants, even those that left its process group or outlived it. */
export class ProcessTree {
  /** Random letters and digits that appear only in the environment of the tree's members. */
  readonly id = randomId();
  readonly #mark: string;
  #root: number | undefined;
  #group: number | undefined;
  /** The start time of each member, by its pid. A process stays a member after its parent has ended. */
  #members = new Map<number, number | undefined>();

  /** The tree that this process is the root of. */
  static own(): ProcessTree {
    const tree = new ProcessTree(process.env[MARK]);
    tree.#root = process.pid;
    return tree;
  }

  constructor(mark?: string) {
    // The marks of outer trees come first, so that those trees find these processes too.
    this.#mark = mark ?? `${process.env[MARK] ?? ''}${this.id};`;
  }

  /** The variables to add to the root's environment. */
  get env(): Record<string, string> {
    return { [MARK]: this.#mark };
  }

  /** Makes a child that was started with `env` the root of the tree. */
  setRoot(root: { readonly pid?: number; once(event: 'exit', listener: () => void): unknown }): void {
    this.#root = this.#group = root.pid;
    // From now on, the system may give the pid to another process.
    root.once('exit', () => {
      this.#root = undefined;
    });
  }

  /** False only if this process is known to be the only member. */
  mayHaveOthers(): boolean {
    // Other systems need `ps` for a listing, and `ps` would itself be a member.
    if (process.platform !== 'linux') return true;
    this.#findMembers();
    return this.#members.size > 1;
  }

  /** Signals every member but this process. Returns whether there was any. */
  signal(signal: NodeJS.Signals): boolean {
    if (process.platform === 'win32') return this.#killOnWindows();
    try {
      this.#findMembers();
    } catch {
      // Without a listing, we can reach only the process group and the root.
      const targets = [this.#group && -this.#group, this.#root !== process.pid && this.#root];
      for (const pid of targets) if (pid) send(pid, signal);
      return false;
    }
    return [...this.#members.keys()].filter((pid) => pid !== process.pid && send(pid, signal)).length > 0;
  }

  /** Kills repeatedly until no member is left, because a member may start another at the last moment. */
  async kill(): Promise<void> {
    for (let ms = 1; this.signal('SIGKILL'); ms = Math.min(ms * 2, LONGEST_POLL_MS)) await sleep(ms);
  }

  /** Sends TERM, and KILL to the members that are left after `graceMs`. Resolves when all have ended. */
  async end(graceMs: number): Promise<void> {
    if (!this.signal('SIGTERM')) return;
    // A member that is stopped acts on TERM only once it is continued.
    for (const since = now(); this.signal('SIGCONT'); ) {
      const waited = now() - since;
      if (waited >= graceMs) return this.kill();
      await sleep(Math.min(waited + 5, LONGEST_POLL_MS));
    }
  }

  #findMembers(): void {
    const listed = listProcesses();
    const found = withDescendants(listed, (each) => this.#includes(each));
    const pids = new Set(found.map(({ pid }) => pid));
    // Parents come first, or a shell would see its child end and go on to its next command.
    const ordered = withDescendants(found, ({ parent }) => !pids.has(parent));
    this.#members = new Map(ordered.map(({ pid, startedAt }) => [pid, startedAt]));
  }

  #includes({ pid, group, startedAt }: ProcessEntry): boolean {
    if (pid === this.#root || group === this.#group) return true;
    if (this.#members.has(pid) && this.#members.get(pid) === startedAt) return true;
    return `\0${readProc(pid, 'environ')}`.includes(`\0${MARK}=${this.#mark}`);
  }

  /** Windows has no signals: taskkill ends the root and its descendants by force, and waits for them. */
  #killOnWindows(): boolean {
    if (this.#root === undefined) return false;
    try {
      execFileSync('taskkill', ['/pid', `${this.#root}`, '/t', '/f'], { stdio: 'ignore', windowsHide: true });
    } catch {
      send(this.#root, 'SIGKILL');
    }
    return false;
  }
}
