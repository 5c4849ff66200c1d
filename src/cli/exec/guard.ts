import { type ChildProcess, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const TELL_MS = 10;

/** Keeps the last line that it reads, and acts on it when its input ends, which is when this process does. */
const SCRIPT = `
while read -r line; do groups=$line; done
if [ -n "$groups" ] && kill -s TERM -- $groups; then kill -s CONT -- $groups; sleep 1; kill -s KILL -- $groups; fi
[ -z "$1" ] || rm -rf -- "$1"`;

/**
 * Ends the running commands and removes the scratch folder, however this process ends. Commands have sessions of
 * their own, so a hang-up or a `kill -9` would not reach them. On Windows, Node's children end with it anyway.
 */
export class Guard {
  /** Nothing where no temporary folder can be made. */
  readonly scratch: string | undefined;
  readonly #groups = new Set<number>();
  readonly #process: ChildProcess | undefined;
  readonly #gone: Promise<unknown> | undefined;
  #telling: NodeJS.Timeout | undefined;

  constructor() {
    try {
      this.scratch = mkdtempSync(join(tmpdir(), 'threadboard-'));
    } catch {
      // Only large output cannot do without it.
    }
    if (process.platform === 'win32') return;
    const guard = spawn('/bin/sh', ['-c', SCRIPT, 'threadboard-guard', this.scratch ?? ''], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    guard.stdin.on('error', () => {});
    this.#process = guard;
    this.#gone = new Promise((resolve) => guard.on('error', resolve).on('exit', resolve));
  }

  /** Guards a process group until the returned function is called. */
  add(group: number): () => void {
    this.#groups.add(-group);
    this.#tell();
    return () => {
      this.#groups.delete(-group);
      // Each line costs a switch of process, and the next command's usually follows at once.
      this.#telling ??= setTimeout(() => this.#tell(), TELL_MS);
    };
  }

  async close(): Promise<void> {
    this.#tell();
    this.#process?.stdin?.end();
    await this.#gone;
    if (this.scratch) rmSync(this.scratch, { recursive: true, force: true });
  }

  #tell(): void {
    clearTimeout(this.#telling);
    this.#telling = undefined;
    this.#process?.stdin?.write(`${[...this.#groups].join(' ')}\n`);
  }
}
