import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { parseLimit, resourceLimit } from '../../base/limits.js';

/** Node gives a worker thread this much stack by default. */
const THREAD_STACK_KB = 4096;
/** Node keeps this much of a thread's stack from V8. */
const THREAD_RESERVE_KB = 192;
/** A main thread's stack also holds the arguments, the environment, and the native code that runs past V8's limit. */
const NATIVE_RESERVE_KB = 512;
/** Node for Windows is linked with a stack of this size, which cannot be changed. */
const WINDOWS_STACK_KB = 8192;

/** How to give a child process the stack that a thread would have. Sizes are in KiB. */
export interface StackPlan {
  /** For V8's `--stack-size`. If it were more than the system allows, deep recursion would end in a segfault. */
  readonly v8Kb: number;
  /** For `ulimit -s`, if the child needs more than this process has. */
  readonly systemKb: number | undefined;
  /** Set if the system allows less than the user asked for. */
  readonly warning: string | undefined;
}

let limitsKb: { soft: number; hard: number } | undefined;

export function planStack(stackSizeMb: number | undefined): StackPlan {
  limitsKb ??= readLimitsKb();
  const wantedKb = Math.max(stackSizeMb ? stackSizeMb * 1024 : THREAD_STACK_KB, 2 * THREAD_RESERVE_KB);
  const neededKb = Math.ceil(wantedKb - THREAD_RESERVE_KB) + NATIVE_RESERVE_KB;
  const systemKb = Math.min(neededKb, limitsKb.hard);
  const warning = `\`resourceLimits.stackSizeMb\` is ${stackSizeMb}, but the system allows a process only ${limitsKb.hard / 1024} MiB of stack`;
  return {
    v8Kb: Math.max(systemKb - NATIVE_RESERVE_KB, Math.min(systemKb >> 1, THREAD_RESERVE_KB)),
    systemKb: systemKb > limitsKb.soft ? systemKb : undefined,
    warning: stackSizeMb && wantedKb > limitsKb.hard ? warning : undefined,
  };
}

function readLimitsKb(): { soft: number; hard: number } {
  const fixed = { soft: WINDOWS_STACK_KB, hard: WINDOWS_STACK_KB };
  if (process.platform === 'win32') return fixed;
  const bytes = resourceLimit('stack size');
  // Only a shell can raise the limit, and some container images have none.
  if (bytes)
    return { soft: bytes.soft / 1024, hard: (existsSync('/bin/sh') ? bytes.hard : bytes.soft) / 1024 };
  try {
    const text = execFileSync('/bin/sh', ['-c', 'ulimit -Ss; ulimit -Hs'], { encoding: 'latin1' });
    const [soft, hard] = text.split('\n').map(parseLimit);
    return { soft, hard };
  } catch {
    // The usual default of other systems is the same.
    return fixed;
  }
}
