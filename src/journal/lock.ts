import { mkdirSync, readdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { onExit } from '../base/exit.js';

const CLAIM = /^(\d+)-(\d+)@(.*)$/;

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

/** When a process started, which tells it from a later one with its id. `'0'` where the system does not say. */
function startOf(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? undefined : fields[19];
  } catch {
    return '0';
  }
}

function isAlive(pid: number, start: string): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) !== 'EPERM') return false;
  }
  return [start, '0'].includes(startOf(pid) ?? '');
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

/**
 * Takes `file` for this process, or throws the reason why not. The returned function gives it up.
 *
 * Each contender first leaves a claim in `<file>.lock/` and then looks for others. Two at once may both
 * back off, but never both go on, and a claim left by `kill -9` is simply one whose process is gone.
 */
export function lock(file: string): () => void {
  const folder = `${file}.lock`;
  const host = encodeURIComponent(hostname());
  const mine = `${process.pid}-${startOf(process.pid)}@${host}`;
  placeClaim(folder, mine);

  const release = (): void => {
    cancelExitHook();
    rmSync(join(folder, mine), { force: true });
    try {
      rmdirSync(folder);
    } catch {
      // Another contender's claim is in it.
    }
  };
  const cancelExitHook = onExit(release);

  for (const claim of readdirSync(folder)) {
    const [, pid, start, claimHost] = CLAIM.exec(claim) ?? [];
    if (claim === mine || !pid) continue;
    if (claimHost === host && !isAlive(Number(pid), start)) {
      rmSync(join(folder, claim), { force: true });
      continue;
    }
    release();
    const elsewhere = claimHost === host ? '' : ` on ${claimHost}; if that has ended, remove ${folder}`;
    throw new Error(`it is in use by process ${pid}${elsewhere}`);
  }
  return release;
}
