import { readdirSync, readFileSync } from 'node:fs';
import { now } from '../../base/clock.js';

/**
 * Tells whether the process has been stopped and continued since the last call. SIGCONT comes too late for this: due
 * timers run before its listeners, and a synchronous loop blocks them altogether.
 */
export type StopCheck = () => boolean;

/** No person stops and continues a program within this many ms. */
const SHORTEST_STOP_MS = 300;

export function stopCheck(): StopCheck {
  return process.platform === 'linux' ? bySleepingThreads() : bySignalCount();
}

/** Only a stop wakes every thread, because Node keeps one thread that just waits for a debugger. */
function bySleepingThreads(): StopCheck {
  let known = sleepsByThread();
  let [sleeper] = known.keys();
  return () => {
    if (sleeper === undefined || sleepsOf(sleeper) === known.get(sleeper)) return false;
    const before = known;
    known = sleepsByThread();
    const undisturbed = [...known.keys()].find((thread) => known.get(thread) === before.get(thread));
    sleeper = undisturbed ?? [...known.keys()][0];
    return undisturbed === undefined;
  };
}

/** How often each thread has gone to sleep, lowest count first. */
function sleepsByThread(): Map<string, number> {
  try {
    const threads = readdirSync('/proc/self/task').map((thread) => [thread, sleepsOf(thread)] as const);
    return new Map(threads.filter(([, sleeps]) => sleeps > 0).sort((a, b) => a[1] - b[1]));
  } catch {
    return new Map();
  }
}

/** How often a thread has gone to sleep, or is about to; `NaN` once it has ended. */
function sleepsOf(thread: string): number {
  try {
    const status = readFileSync(`/proc/self/task/${thread}/status`, 'utf8');
    const sleeps = Number(/\nvoluntary_ctxt_switches:\s(\d+)/.exec(status)?.[1]);
    return status.includes('\nState:\tS') ? sleeps : sleeps + 1;
  } catch {
    return Number.NaN;
  }
}

/** macOS and the BSDs count handled signals. A new signal after a long gap between checks is assumed to be SIGCONT. */
function bySignalCount(): StopCheck {
  const read = () => ({ time: now(), signals: process.resourceUsage().signalsCount });
  let last = read();
  return () => {
    const before = last;
    last = read();
    return last.signals > before.signals && last.time - before.time >= SHORTEST_STOP_MS;
  };
}
