import { Socket } from 'node:net';
import type { Writable } from 'node:stream';

export const EXIT = {
  success: 0,
  itemFailed: 1,
  badUsage: 2,
  SIGHUP: 129,
  SIGINT: 130,
  SIGTERM: 143,
} as const;

const STOP_SIGNALS = ['SIGHUP', 'SIGINT', 'SIGTERM'] as const;
type StopSignal = (typeof STOP_SIGNALS)[number];

/** Calls `windDown` on the first Ctrl-C, SIGTERM or hang-up. A second signal ends the process at once. */
export function onSignal(windDown: (signal: StopSignal) => void): void {
  let isWindingDown = false;
  const listener = (signal: StopSignal): void => {
    if (!isWindingDown) {
      isWindingDown = true;
      windDown(signal);
      return;
    }
    // When a terminal closes, both the shell and the kernel send SIGHUP, so a second one is no sign of impatience.
    if (signal === 'SIGHUP') return;
    // A thread that is stuck in native code holds up the exit, so a third signal gets its default action.
    for (const name of STOP_SIGNALS) process.off(name, listener);
    process.exit(EXIT[signal]);
  };
  for (const name of STOP_SIGNALS) process.on(name, listener);
}

/** A reader that takes no byte for this many ms has stalled. */
const STALL_MS = 2000;

/** Resolves if the reader of one of these pipes stops taking what has been written to it. */
export function whenStalled(streams: readonly (Writable | undefined)[]): Promise<void> {
  return new Promise((resolve) => {
    for (const stream of streams) {
      // A socket's timeout counts from the last progress, even within one long write.
      if (stream instanceof Socket)
        stream.setTimeout(STALL_MS).on('timeout', () => stream.writableLength > 0 && resolve());
    }
  });
}
