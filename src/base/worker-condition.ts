/** Under this export condition, `threadboard` resolves to a small entry that loads the library on first use. */
export const WORKER_CONDITION = 'threadboard-worker';

const FLAG = `--conditions=${WORKER_CONDITION}`;

/** Adds the condition to Node's flags for a worker. */
export function withWorkerCondition(flags: readonly string[]): string[] {
  // Bun and Deno have flags of their own.
  return 'bun' in process.versions || 'deno' in process.versions ? [...flags] : [...flags, FLAG];
}

/**
 * Node's flags for a thread, or `undefined` to inherit them. A thread that is given flags refuses those that belong to a
 * whole process, and reads `NODE_OPTIONS` again. So it goes without the condition if there is anything to inherit.
 */
export function threadFlags(given: readonly string[] | undefined): string[] | undefined {
  const inherits =
    process.execArgv.length > 0 ||
    /(^|\s)(-r|--require|--import|--[\w-]*loader)\b/.test(process.env.NODE_OPTIONS ?? '');
  return given || !inherits ? withWorkerCondition(given ?? []) : undefined;
}

/** Removes the flag from a worker's `process.execArgv`, so that the processes which it forks do not inherit it. */
export function hideWorkerCondition(): void {
  if (process.execArgv.includes(FLAG)) process.execArgv.splice(process.execArgv.lastIndexOf(FLAG), 1);
}
