import { readdirSync, readFileSync } from 'node:fs';
import { now } from '../base/clock.js';

/**
 * Tells whether the process has been stopped and continued since the last call.
 *
 * SIGCONT says so too, but too late: timers that are due run before its listeners, and a synchronous loop hears none.
 */
export type StopCheck = () => boolean;

/** No person stops and continues a program within this many ms. */
const SHORTEST_STOP_MS = 300;

export function stopCheck(): StopCheck {
  return process.platform === 'linux' ? bySleepingThreads() : bySignalCount();
}

/** A stop wakes every thread, and nothing else does: Node keeps one that only waits for a debugger. */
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

/** The quietest thread comes first. */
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

/** macOS and the BSDs count the signals that a process has handled. One that ends a long silence is taken for SIGCONT. */
function bySignalCount(): StopCheck {
  const read = () => ({ time: now(), signals: process.resourceUsage().signalsCount });
  let last = read();
  return () => {
    const before = last;
    last = read();
    return last.signals > before.signals && last.time - before.time >= SHORTEST_STOP_MS;
  };
}
