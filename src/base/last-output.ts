import type { Readable } from 'node:stream';

/** How long to wait for the last output of processes that have been killed, in ms. */
const LINGER_MS = 100;

/**
 * Waits until the output streams of killed processes have `closed`. The wait is limited, because a descendant that could
 * not be found or killed may hold the streams open.
 */
export async function lastOutput(streams: readonly Readable[], closed: Promise<unknown>): Promise<void> {
  // If this thread was blocked, the timer fires before pending reads. `setImmediate` lets those reads happen first.
  const timer = setTimeout(() => setImmediate(() => streams.map((stream) => stream.destroy())), LINGER_MS);
  await closed;
  clearTimeout(timer);
}
