export const EXIT = { success: 0, itemFailed: 1, badUsage: 2, interrupted: 130 } as const;

/** Calls `windDown` on the first of these signals. A second one ends the process at once. */
export function onSignal(signals: readonly NodeJS.Signals[], windDown: () => void): void {
  let heard = false;
  const listener = (): void => {
    if (!heard) {
      heard = true;
      windDown();
      return;
    }
    // A thread that is stuck in native code holds up the exit, so a third signal gets its default action.
    for (const signal of signals) process.off(signal, listener);
    process.exit(EXIT.interrupted);
  };
  for (const signal of signals) process.on(signal, listener);
}
