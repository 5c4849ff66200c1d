import {
  closeSync,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmdirSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { onExit } from '../base/exit.js';
import { statOf } from '../base/proc.js';
import { digest } from './digest.js';

/** A process's id and start, its host, and the table of processes in which that id holds. */
const CLAIM = /^(\d+)-(\d+)@([^+]*)(?:\+(.*))?$/;
const DRAFT = 'draft-';

/** An owner touches its claim this often, in ms. One that cannot be asked is dead after `PATIENCE_MS` without. */
const BEAT_MS = 1000;
export const PATIENCE_MS = 5000;
const POLL_MS = 250;

export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

/** When a process started, which tells it from a later one with its id. `'0'` where the system does not say. */
function startOf(pid: number): string | undefined {
  const stat = statOf(pid);
  return stat?.state === 'Z' ? undefined : `${stat?.startedAt ?? 0}`;
}

function isAlive(pid: number, start: string): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) !== 'EPERM') return false;
  }
  return [start, '0'].includes(startOf(pid) ?? '');
}

/** Two containers can have one host name, and still not see each other's processes. */
function processTable(): string {
  try {
    const table = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8') + readlinkSync('/proc/self/ns/pid');
    return Buffer.from(digest(table, 6), 'latin1').toString('hex');
  } catch {
    return '0';
  }
}

/** When a claim was last touched, unless it is gone. It is opened, as NFS may answer a bare `stat` from its cache. */
function beatOf(path: string): number | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    return fstatSync(fd).mtimeMs;
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function placeClaim(folder: string, claim: string): void {
  for (let tries = 1; ; tries++) {
    try {
      mkdirSync(folder, { recursive: true });
      writeFileSync(join(folder, claim), '', { flag: 'wx' });
      return;
    } catch (error) {
      if (codeOf(error) === 'EEXIST' && (error as NodeJS.ErrnoException).syscall === 'open') {
        throw new Error('it is in use by this process');
      }
      // The last holder may remove the folder between the two steps.
      if (codeOf(error) !== 'ENOENT' || tries === 3) throw error;
    }
  }
}

/** The claim of a process that this one cannot see. */
interface Stranger {
  readonly path: string;
  readonly owner: string;
  readonly beat: number | undefined;
}

/**
 * Holds a file for this process.
 *
 * Each contender first leaves a claim in `<file>.lock/` and then looks for others. Two at once may both back off,
 * but never both go on. A claim left by `kill -9` is one whose process is gone or, where that cannot be seen, one
 * that is no longer touched.
 */
export class Lock {
  /** Where a new version of the file is written. Whoever takes the lock removes it, so no former owner can finish one. */
  readonly draft: string;
  readonly #folder: string;
  readonly #claim: string;
  readonly #strangers: Stranger[] = [];
  readonly #timer: NodeJS.Timeout;
  readonly #cancelExitHook: () => void;
  #beatAt = Date.now();
  #lost = false;
  #released = false;

  /** Throws the reason if the file is known to be in use. While there is a `stranger`, it is not held yet. */
  constructor(file: string) {
    const host = encodeURIComponent(hostname());
    const table = processTable();
    const mine = `${process.pid}-${startOf(process.pid)}@${host}+${table}`;
    this.#folder = `${file}.lock`;
    this.#claim = join(this.#folder, mine);
    this.draft = join(this.#folder, DRAFT + mine);
    placeClaim(this.#folder, mine);
    this.#cancelExitHook = onExit(() => this.release());
    this.#timer = setInterval(() => this.#beat(), BEAT_MS).unref();

    try {
      for (const claim of readdirSync(this.#folder)) {
        const [, pid, start, claimHost, claimTable = table] = CLAIM.exec(claim) ?? [];
        if (claim === mine || !pid) continue;
        const path = join(this.#folder, claim);
        if (claimHost !== host || claimTable !== table) {
          this.#strangers.push({ path, owner: `process ${pid} on ${claimHost}`, beat: beatOf(path) });
        } else if (isAlive(Number(pid), start)) throw new Error(`it is in use by process ${pid}`);
        else rmSync(path, { force: true });
      }
      if (!this.stranger) this.#clearDrafts();
    } catch (error) {
      this.release();
      throw error;
    }
  }

  /** Who else has a claim, and may or may not be alive. */
  get stranger(): string | undefined {
    return this.#strangers[0]?.owner;
  }

  /**
   * Clears the strangers' claims if they stay untouched, and rejects if one does not. An owner that was only
   * stopped may wake in the middle of a write, so the caller must then leave the old file to it, and use a copy.
   */
  async outwait(): Promise<void> {
    let left = this.#strangers;
    for (let waited = 0; waited < PATIENCE_MS && left.length > 0; waited += POLL_MS) {
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      if (this.#released) return;
      left = left.filter(({ path, owner, beat }) => {
        const latest = beatOf(path);
        if (latest !== undefined && latest !== beat) throw new Error(`it is in use by ${owner}`);
        return latest !== undefined;
      });
    }
    this.confirm();
    for (const { path } of left) rmSync(path, { force: true });
    this.#clearDrafts();
  }

  /** Shows that this process lives, also while no timer can fire. Throws if the lock is lost. It is cheap. */
  keep(): void {
    // The wall clock also counts the time for which the machine slept.
    if (this.#lost || Math.abs(Date.now() - this.#beatAt) > BEAT_MS) this.confirm();
  }

  /** Like `keep`, but it always asks the file system. */
  confirm(): void {
    this.#beat();
    if (this.#lost)
      throw new Error('its lock was removed, or taken by another run while this one stood still');
  }

  release(): void {
    if (this.#released) return;
    this.#released = true;
    clearInterval(this.#timer);
    this.#cancelExitHook();
    rmSync(this.draft, { force: true });
    rmSync(this.#claim, { force: true });
    try {
      rmdirSync(this.#folder);
    } catch {
      // Another contender's claim is in it.
    }
  }

  #beat(): void {
    this.#beatAt = Date.now();
    try {
      utimesSync(this.#claim, this.#beatAt / 1000, this.#beatAt / 1000);
    } catch (error) {
      if (codeOf(error) === 'ENOENT') this.#lost = true;
    }
  }

  #clearDrafts(): void {
    for (const name of readdirSync(this.#folder)) {
      if (name.startsWith(DRAFT)) rmSync(join(this.#folder, name), { force: true });
    }
  }
}
