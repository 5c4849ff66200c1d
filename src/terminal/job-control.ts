import { now } from '../base/clock.js';
import { lazy } from '../base/lazy.js';
import { statOf } from '../base/proc.js';
import { stopCheck } from './stops.js';

const childProcess = lazy<typeof import('node:child_process')>('node:child_process');

/** A flood of logs looks for a stop only this often, in ms. */
const STOP_CHECK_MS = 10;
/** `fg` sends no signal to a job that is running, so one in the background has to ask. */
const BACKGROUND_CHECK_MS = process.platform === 'linux' ? 50 : 1000;

/** Follows what the shell does with this process: Ctrl-Z, `fg`, `bg` and `&`. */
export class JobControl {
  readonly #wasStopped = stopCheck();
  #background = isInBackground();
  #stopCheckedAt = now();
  #backgroundCheckedAt = now();
  /** The stops that have been noticed ahead of their SIGCONT; negative when a SIGCONT has come first. */
  #signalsDue = 0;

  constructor() {
    process.on('SIGCONT', this.#onContinue);
  }

  /** As of the last call to `shellIntervened`. */
  get background(): boolean {
    return this.#background;
  }

  /** Whether the shell has had the terminal since the last call, so that nothing on the screen is known. */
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
