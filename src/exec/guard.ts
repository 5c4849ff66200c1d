import { type ChildProcess, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** How long news that is not urgent may wait, in ms. Each line costs a context switch. */
const UPDATE_DELAY_MS = 10;

/**
 * Waits until its input ends, which is when this process does, and then acts on the last line: `SESSIONS|IDS.`
 * A line without its final dot was cut short, and could name the wrong processes. A session's first process group
 * has the session's number. On Linux, /proc also gives its other groups, and the ids find the processes that have left it.
 */
const SCRIPT = `
last=$(tail -n 1) || while read -r line; do last=$line; done
targets() {
  sessions=\${last%|*} ids=\${last#*|}
  for session in $sessions; do echo -$session; done
  {
    grep -lsaE "[)] . [0-9]+ [0-9]+ ($(echo $sessions | tr ' ' '|')) [^)]*$" /proc/[0-9]*/stat
    grep -lsaF \${ids%.} /proc/[0-9]*/environ
  } | cut -d / -f 3 | sort -un
}
case $last in *'|-e '*.)
  running=$(targets)
  kill -s TERM -- $running; kill -s CONT -- $running; sleep 1; kill -s KILL -- $(targets)
esac
[ -z "$1" ] || rm -rf -- "$1"`;

/**
 * Ends the running commands and removes the scratch folder, however this process ends. Commands are outside this
 * process's session, so a `kill -9` of its group would not reach them. On Windows, Node's children end with it.
 */
export class Guard {
  /** Undefined if no temporary folder can be made. */
  readonly scratch: string | undefined;
  /** The session of each running command, by the id of its process tree. */
  readonly #trees = new Map<string, number | undefined>();
  readonly #process: ChildProcess | undefined;
  readonly #exited: Promise<unknown> | undefined;
  #updateTimer: NodeJS.Timeout | undefined;

  constructor() {
    try {
      this.scratch = mkdtempSync(join(tmpdir(), 'threadboard-'));
    } catch {
      // Only large output and --pipe need the folder, and they report its absence.
    }
    if (process.platform === 'win32') return;
    const guard = spawn('/bin/sh', ['-c', SCRIPT, 'threadboard-guard', this.scratch ?? ''], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    guard.stdin?.on('error', () => {});
    this.#process = guard;
    this.#exited = new Promise((resolve) => guard.on('error', resolve).on('exit', resolve));
  }

  /** Call it before the command starts, because this process may be killed during the start. */
  add(treeId: string): void {
    this.#trees.set(treeId, undefined);
    this.#update();
  }

  setSession(treeId: string, session: number | undefined): void {
    this.#trees.set(treeId, session);
    // On Linux, the id finds a new command.
    if (process.platform === 'linux') this.#updateSoon();
    else this.#update();
  }

  remove(treeId: string): void {
    this.#trees.delete(treeId);
    this.#updateSoon();
  }

  async close(): Promise<void> {
    this.#update();
    this.#process?.stdin?.end();
    await this.#exited;
    if (this.scratch) rmSync(this.scratch, { recursive: true, force: true });
  }

  #updateSoon(): void {
    this.#updateTimer ??= setTimeout(() => this.#update(), UPDATE_DELAY_MS);
  }

  #update(): void {
    clearTimeout(this.#updateTimer);
    this.#updateTimer = undefined;
    const sessions = [...this.#trees.values()].filter((session) => session !== undefined);
    const patterns = [...this.#trees.keys()].map((id) => `-e ${id}`);
    this.#process?.stdin?.write(`${sessions.join(' ')}|${patterns.join(' ')}.\n`);
  }
}
