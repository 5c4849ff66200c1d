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
import { onExit } from '../../base/exit.js';
import { statOf } from '../../base/proc.js';
import { sha256 } from '../digest.js';

/** The name of a claim file: the process id and start time, the host name, and the id of the PID namespace. */
const CLAIM = /^(\d+)-(\d+)@([^+]*)(?:\+(.*))?$/;
const DRAFT = 'draft-';

/** The owner touches its claim file this often, in ms. */
const HEARTBEAT_MS = 1000;
/** A process that cannot be queried counts as dead once its claim has not been touched for this long. */
export const STALE_CLAIM_MS = 5000;
const POLL_MS = 250;

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

/** When a process started, which distinguishes it from a later process with the same id. `'0'` if unknown. */
function startTimeOf(pid: number): string | undefined {
  const stat = statOf(pid);
  return stat?.state === 'Z' ? undefined : `${stat?.startedAt ?? 0}`;
}

function isAlive(pid: number, start: string): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) !== 'EPERM') return false;
  }
  return [start, '0'].includes(startTimeOf(pid) ?? '');
}

/** Two containers can have one host name, and still not see each other's processes. */
function pidNamespace(): string {
  try {
    const namespace =
      readFileSync('/proc/sys/kernel/random/boot_id', 'utf8') + readlinkSync('/proc/self/ns/pid');
    return sha256(namespace, 'hex').slice(0, 12);
  } catch {
    return '0';
  }
}

/** When a claim was last touched, if it exists. The file is opened because NFS may answer `stat` from its cache. */
function lastTouched(path: string): number | undefined {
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

/** The claim of a process on another host or in another container, which cannot be queried. */
interface ForeignClaim {
  readonly path: string;
  readonly owner: string;
  readonly touchedAt: number | undefined;
}

/**
 * Locks a file for this process.
 *
 * Each contender first creates a claim file in `<file>.lock/`, and then looks for other claims. Two contenders may
 * both back off, but they never both proceed. A claim left by `kill -9` is removed if its process is gone or, where
 * that cannot be checked, if the claim is no longer touched.
 */
export class Lock {
  /** Where a new version of the file is written. A new owner removes old drafts, so a former owner cannot finish one. */
  readonly draft: string;
  readonly #folder: string;
  readonly #claim: string;
  readonly #foreignClaims: ForeignClaim[] = [];
  readonly #timer: NodeJS.Timeout;
  readonly #cancelExitHook: () => void;
  #touchedAt = Date.now();
  #lost = false;
  #released = false;

  /** Throws if the file is known to be in use. If there is a `foreignOwner`, the lock is held only after `waitForOthers`. */
  constructor(file: string) {
    const host = encodeURIComponent(hostname());
    const namespace = pidNamespace();
    const mine = `${process.pid}-${startTimeOf(process.pid)}@${host}+${namespace}`;
    this.#folder = `${file}.lock`;
    this.#claim = join(this.#folder, mine);
    this.draft = join(this.#folder, DRAFT + mine);
    placeClaim(this.#folder, mine);
    this.#cancelExitHook = onExit(() => this.release());
    this.#timer = setInterval(() => this.#touch(), HEARTBEAT_MS).unref();

    try {
      for (const claim of readdirSync(this.#folder)) {
        const [, pid, start, claimHost, claimNamespace = namespace] = CLAIM.exec(claim) ?? [];
        if (claim === mine || !pid) continue;
        const path = join(this.#folder, claim);
        if (claimHost !== host || claimNamespace !== namespace) {
          this.#foreignClaims.push({
            path,
            owner: `process ${pid} on ${claimHost}`,
            touchedAt: lastTouched(path),
          });
        } else if (isAlive(Number(pid), start)) throw new Error(`it is in use by process ${pid}`);
        else rmSync(path, { force: true });
      }
      if (!this.foreignOwner) this.#clearDrafts();
    } catch (error) {
      this.release();
      throw error;
    }
  }

  /** Describes another process that has a claim, and that may or may not be alive. */
  get foreignOwner(): string | undefined {
    return this.#foreignClaims[0]?.owner;
  }

  /**
   * Removes the foreign claims if they stay untouched, and rejects if one is touched. An owner that was only
   * suspended may resume in the middle of a write, so the caller must then move to a copy of the file.
   */
  async waitForOthers(): Promise<void> {
    let left = this.#foreignClaims;
    for (let waited = 0; waited < STALE_CLAIM_MS && left.length > 0; waited += POLL_MS) {
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      if (this.#released) return;
      left = left.filter(({ path, owner, touchedAt }) => {
        const latest = lastTouched(path);
        if (latest !== undefined && latest !== touchedAt) throw new Error(`it is in use by ${owner}`);
        return latest !== undefined;
      });
    }
    this.confirm();
    for (const { path } of left) rmSync(path, { force: true });
    this.#clearDrafts();
  }

  /** Touches the claim if that is due, since a busy thread runs no timers. Throws if the lock has been lost. */
  keepAlive(): void {
    // The wall clock also counts the time for which the machine slept.
    if (this.#lost || Math.abs(Date.now() - this.#touchedAt) > HEARTBEAT_MS) this.confirm();
  }

  /** Like `keepAlive`, but always asks the file system. */
  confirm(): void {
    this.#touch();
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

  #touch(): void {
    this.#touchedAt = Date.now();
    try {
      utimesSync(this.#claim, this.#touchedAt / 1000, this.#touchedAt / 1000);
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
