import type { Readable } from 'node:stream';

/** How long the last output of an ended tree is waited for, in ms. */
const LINGER_MS = 100;

/** Waits until the streams of an ended tree have `closed`. A process that could not be found or ended may hold them open. */
export async function lastOutput(streams: readonly Readable[], closed: Promise<unknown>): Promise<void> {
  // After this thread was busy, the timer comes before the reads that are due.
  const timer = setTimeout(() => setImmediate(() => streams.map((stream) => stream.destroy())), LINGER_MS);
  await closed;
  clearTimeout(timer);
}
