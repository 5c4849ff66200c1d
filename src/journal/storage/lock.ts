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
  statSync,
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

function placeClaim(folder: string, claim: string, mode: number): void {
  for (let tries = 1; ; tries++) {
    try {
      mkdirSync(folder, { recursive: true });
      writeFileSync(join(folder, claim), '', { flag: 'wx', mode });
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

/** A process's mark in the folder of a lock. */
interface LockClaim {
  readonly path: string;
  readonly pid: number;
  readonly host: string;
  /** A process on another host or in another container is `foreign`, and cannot be queried. */
  readonly state: 'alive' | 'dead' | 'foreign';
  readonly touchedAt: number | undefined;
}

const ownHost = (): string => encodeURIComponent(hostname());
const describeOwner = ({ pid, host }: LockClaim): string => `process ${pid} on ${host}`;

function claimsIn(folder: string, namespace: string): LockClaim[] {
  return readdirSync(folder).flatMap((name) => {
    const [, pid, start, host, claimNamespace = namespace] = CLAIM.exec(name) ?? [];
    if (!pid) return [];
    const path = join(folder, name);
    const isForeign = host !== ownHost() || claimNamespace !== namespace;
    const state = isForeign ? 'foreign' : isAlive(Number(pid), start) ? 'alive' : 'dead';
    return { path, pid: Number(pid), host, state, touchedAt: isForeign ? lastTouched(path) : undefined };
  });
}

/** The process that holds a lock, or that ended without releasing it. */
export interface Holder {
  readonly pid: number;
  readonly host: string;
  /** A process that cannot be queried is `unresponsive` once it no longer touches its claim. */
  readonly state: 'running' | 'killed' | 'unresponsive';
  /** What it last gave to `Lock.publish`. */
  readonly report: unknown;
}

/** A claim is rewritten in place, so a read may catch it half done. */
function readReport(path: string, triesLeft = 3): unknown {
  const text = readFileSync(path, 'utf8');
  try {
    return JSON.parse(text);
  } catch {
    return text && triesLeft > 0 ? readReport(path, triesLeft - 1) : undefined;
  }
}

/** Looks at a file's lock, and changes nothing. */
export function holderOf(file: string): Holder | undefined {
  try {
    const holders = claimsIn(`${file}.lock`, pidNamespace()).map(
      ({ path, pid, host, state, touchedAt = 0 }): Holder => {
        const isRunning =
          state === 'alive' || (state === 'foreign' && Date.now() - touchedAt < STALE_CLAIM_MS);
        const otherState = state === 'dead' ? 'killed' : 'unresponsive';
        return { pid, host, state: isRunning ? 'running' : otherState, report: readReport(path) };
      },
    );
    // A contender that is about to be refused has a claim too, but no report.
    return holders.find(({ report }) => report) ?? holders[0];
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    return undefined;
  }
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
  readonly #foreignClaims: LockClaim[] = [];
  readonly #timer: NodeJS.Timeout;
  readonly #cancelExitHook: () => void;
  #touchedAt = Date.now();
  #publishedBytes = 0;
  #lost = false;
  #released = false;

  /** Throws if the file is known to be in use. If there is a `foreignOwner`, the lock is held only after `waitForOthers`. */
  constructor(file: string) {
    const namespace = pidNamespace();
    const mine = `${process.pid}-${startTimeOf(process.pid)}@${ownHost()}+${namespace}`;
    this.#folder = `${file}.lock`;
    this.#claim = join(this.#folder, mine);
    this.draft = join(this.#folder, DRAFT + mine);
    // The claim names items, so it is as private as the file.
    const { mode = 0o666 } = statSync(file, { throwIfNoEntry: false }) ?? {};
    placeClaim(this.#folder, mine, (mode & 0o666) | 0o600);
    this.#cancelExitHook = onExit(() => this.release());
    this.#timer = setInterval(() => this.#touch(), HEARTBEAT_MS).unref();

    try {
      for (const claim of claimsIn(this.#folder, namespace)) {
        if (claim.path === this.#claim) continue;
        if (claim.state === 'alive') throw new Error(`it is in use by process ${claim.pid}`);
        if (claim.state === 'foreign') this.#foreignClaims.push(claim);
        else rmSync(claim.path, { force: true });
      }
      if (!this.foreignOwner) this.#clearDrafts();
    } catch (error) {
      this.release();
      throw error;
    }
  }

  /** Describes another process that has a claim, and that may or may not be alive. */
  get foreignOwner(): string | undefined {
    return this.#foreignClaims.map(describeOwner)[0];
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
      left = left.filter((claim) => {
        const latest = lastTouched(claim.path);
        if (latest !== undefined && latest !== claim.touchedAt)
          throw new Error(`it is in use by ${describeOwner(claim)}`);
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

  /** Writes a report into the claim, where `holderOf` finds it, also after this process has been killed. */
  publish(report: object): void {
    // Padding takes the place of truncating, so that one write replaces the whole report.
    const json = JSON.stringify(report);
    this.#publishedBytes = Math.max(this.#publishedBytes, Buffer.byteLength(json));
    const bytes = Buffer.alloc(this.#publishedBytes, ' ');
    bytes.write(json);
    try {
      // This must not bring back a claim that another run has removed.
      writeFileSync(this.#claim, bytes, { flag: 'r+' });
    } catch {
      // The run matters more than its report.
    }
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
