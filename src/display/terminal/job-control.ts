import { now } from '../../base/clock.js';
import { lazy } from '../../base/lazy.js';
import { statOf } from '../../base/proc.js';
import { stopCheck } from './stops.js';

const childProcess = lazy<typeof import('node:child_process')>('node:child_process');

/** Checking for a stop reads a file, so it happens at most once in this many ms. */
const STOP_CHECK_MS = 10;
/** `fg` sends no signal to a running job, so a job in the background has to poll. */
const BACKGROUND_CHECK_MS = process.platform === 'linux' ? 50 : 1000;

/** Tracks the shell's job control of this process: Ctrl-Z, `fg`, `bg` and `&`. */
export class JobControl {
  readonly #wasStopped = stopCheck();
  #background = isInBackground();
  #stopCheckedAt = now();
  #backgroundCheckedAt = now();
  /** How many stops were detected before their SIGCONT arrived. It is negative if the SIGCONT came first. */
  #signalsDue = 0;

  constructor() {
    process.on('SIGCONT', this.#onContinue);
  }

  /** Whether the process was in the background at the last call to `shellIntervened`. */
  get background(): boolean {
    return this.#background;
  }

  /** Whether the shell has used the terminal since the last call. If so, the screen's contents are unknown. */
  shellIntervened(): boolean {
    const time = now();
    const signalled = this.#signalsDue < 0;
    if (!signalled && time - this.#stopCheckedAt < STOP_CHECK_MS) return false;
    this.#stopCheckedAt = time;

    const stopped = this.#wasStopped() || signalled;
    if (stopped) this.#signalsDue = signalled ? 0 : this.#signalsDue + 1;
    else if (!this.#background || time - this.#backgroundCheckedAt < BACKGROUND_CHECK_MS) return false;
    this.#backgroundCheckedAt = time;
    this.#background = isInBackground();
    return stopped || !this.#background;
  }

  close(): void {
    process.off('SIGCONT', this.#onContinue);
  }

  readonly #onContinue = (): void => void this.#signalsDue--;
}

/** Whether the process has a terminal, and another group of processes is in its foreground. */
function isInBackground(): boolean {
  try {
    const stat = process.platform === 'linux' ? statOf('self') : askPs();
    return stat !== undefined && stat.foreground > 0 && stat.group !== stat.foreground;
  } catch {
    return false;
  }
}

function askPs(): { group: number; foreground: number } {
  const args = ['-o', 'pgid=', '-o', 'tpgid=', '-p', `${process.pid}`];
  const { stdout } = childProcess().spawnSync('/bin/ps', args, { encoding: 'utf8' });
  const [group, foreground] = stdout.trim().split(/\s+/).map(Number);
  return { group, foreground };
}
