// This is imported, because a user's test may replace the global one with a fake.
import { setTimeout } from 'node:timers';
import { MessagePort } from 'node:worker_threads';

/** How long a worker's pending work may go on after `teardown`, in ms. Every close takes this long if a socket is open. */
const PENDING_WORK_MS = 250;

/**
 * Lets this worker end as a program does: it finishes its pending work, such as a logger's writes, and runs its exit
 * handlers. `handles` are those of our own that would keep it alive.
 */
export function exitWhenIdle(handles: readonly { unref(): unknown }[]): void {
  for (const handle of handles) handle.unref();
  setTimeout(() => process.exit(), PENDING_WORK_MS).unref();
}

/** The same for a thread. piscina does not expose the port that it listens on, so every port is released. */
export function exitThreadWhenIdle(): void {
  const handles: unknown[] = Reflect.get(process, '_getActiveHandles')?.() ?? [];
  const ports = handles.filter((handle) => handle instanceof MessagePort);
  // Bun and Deno do not list their ports, so their threads would never become idle.
  if (ports.length === 0) process.exit();
  exitWhenIdle(ports);
}
