export const EXIT = { success: 0, itemFailed: 1, badUsage: 2, SIGINT: 130, SIGTERM: 143 } as const;

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
type Signal = (typeof SIGNALS)[number];

/** Calls `windDown` on the first Ctrl-C or SIGTERM. A second signal ends the process at once. */
export function onSignal(windDown: (signal: Signal) => void): void {
  let heard = false;
  const listener = (signal: Signal): void => {
    if (!heard) {
      heard = true;
      windDown(signal);
      return;
    }
    // A thread that is stuck in native code holds up the exit, so a third signal gets its default action.
    for (const name of SIGNALS) process.off(name, listener);
    process.exit(EXIT[signal]);
  };
  for (const name of SIGNALS) process.on(name, listener);
}
