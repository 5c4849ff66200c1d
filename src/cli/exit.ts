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
