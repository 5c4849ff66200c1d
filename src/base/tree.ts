import { type ChildProcess, execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from './clock.js';
import {
  listProcesses,
  nextProcessList,
  type ProcessEntry,
  type ProcessList,
  TREE_VARIABLE,
} from './process-list.js';

const LONGEST_POLL_MS = 100;

const randomId = (): string => `tb${Math.random().toString(36).slice(2).padEnd(11, '0')}`;

/** The `chosen` processes, and then their descendants, each after its parent. */
function withDescendants(
  listed: readonly ProcessEntry[],
  chosen: (each: ProcessEntry) => boolean,
): ProcessEntry[] {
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
  /** The number of the root's process group and session, if it leads them. */
  #leader: number | undefined;
  #rootOnlyWaits = false;
  #ending: Promise<void> | undefined;
  /** The start time of each member, by its pid. A process stays a member after its parent has ended. */
  #members = new Map<number, number | undefined>();

  /** The tree that this process is the root of. */
  static own(): ProcessTree {
    const tree = new ProcessTree(process.env[TREE_VARIABLE]);
    tree.#root = process.pid;
    return tree;
  }

  static signalAll(trees: Iterable<ProcessTree>, signal: NodeJS.Signals): void {
    const list = listProcesses();
    for (const tree of trees) tree.#signalListed(signal, list);
  }

  constructor(mark?: string) {
    // The marks of outer trees come first, so that those trees find these processes too.
    this.#mark = mark ?? `${process.env[TREE_VARIABLE] ?? ''}${this.id};`;
  }

  /** The variables to add to the root's environment. */
  get env(): Record<string, string> {
    return { [TREE_VARIABLE]: this.#mark };
  }

  /** Makes a child that was started with `env` the root. One that `onlyWaits` is signalled only when it is alone. */
  setRoot(root: ChildProcess, { onlyWaits = false } = {}): void {
    this.#root = this.#leader = root.pid;
    this.#rootOnlyWaits = onlyWaits;
    // From now on, the system may give the pid to another process.
    root.once('exit', () => {
      this.#root = undefined;
    });
  }

  /** False only if this process is known to be the only member. */
  mayHaveOthers(): boolean {
    // Other systems need `ps` for a listing, and `ps` would itself be a member.
    if (process.platform !== 'linux') return true;
    const list = listProcesses();
    return !list || this.#findMembers(list).length > 1;
  }

  /** Signals every member but this process. Returns whether there was any. */
  signal(signal: NodeJS.Signals): boolean {
    return this.#signalListed(signal, listProcesses());
  }

  /** Sends KILL at once, and resolves when no member is left. */
  async kill(): Promise<void> {
    if (this.signal('SIGKILL')) await this.#killRepeatedly();
  }

  /** Sends TERM, and KILL to the members that are left after `graceMs`. Resolves when all have ended. */
  end(graceMs: number): Promise<void> {
    this.#ending ??= this.#end(graceMs);
    return this.#ending;
  }

  async #end(graceMs: number): Promise<void> {
    if (!(await this.#signalSoon('SIGTERM'))) return;
    // A member that is stopped acts on TERM only once it is continued.
    for (const since = now(); await this.#signalSoon('SIGCONT'); ) {
      const waited = now() - since;
      if (waited >= graceMs) return this.#killRepeatedly();
      await sleep(Math.min(waited + 5, LONGEST_POLL_MS));
    }
  }

  /** A member may start another at the last moment. */
  async #killRepeatedly(): Promise<void> {
    for (let ms = 1; await this.#signalSoon('SIGKILL'); ms = Math.min(ms * 2, LONGEST_POLL_MS))
      await sleep(ms);
  }

  async #signalSoon(signal: NodeJS.Signals): Promise<boolean> {
    return this.#signalListed(signal, await nextProcessList());
  }

  #signalListed(signal: NodeJS.Signals, list: ProcessList): boolean {
    if (process.platform === 'win32') return this.#killOnWindows();
    if (!list) {
      // Without a list, we can reach only the process group and the root.
      const targets = [this.#leader && -this.#leader, this.#root !== process.pid && this.#root];
      for (const pid of targets) if (pid) send(pid, signal);
      return false;
    }
    const members = this.#findMembers(list);
    const spared =
      this.#rootOnlyWaits && members.length > 1 && signal !== 'SIGCONT' ? this.#root : process.pid;
    return members.filter((pid) => pid !== spared && send(pid, signal)).length > 0;
  }

  /** Parents come first, or a shell would see its child end and go on to its next command. */
  #findMembers(list: readonly ProcessEntry[]): number[] {
    const found = withDescendants(list, (each) => this.#includes(each));
    const pids = new Set(found.map(({ pid }) => pid));
    const ordered = withDescendants(found, ({ parent }) => !pids.has(parent));
    this.#members = new Map(ordered.map(({ pid, startedAt }) => [pid, startedAt]));
    return [...this.#members.keys()];
  }

  #includes({ pid, group, session = group, startedAt, mark }: ProcessEntry): boolean {
    if (pid === this.#root || group === this.#leader || session === this.#leader) return true;
    if (this.#members.has(pid) && this.#members.get(pid) === startedAt) return true;
    return mark?.startsWith(this.#mark) === true;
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
