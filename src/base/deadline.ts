/** Waits until `promise` resolves or rejects, but for no longer than `ms`. */
export function atMost(ms: number, promise: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      clearTimeout(timer);
      resolve();
    };
    const timer = setTimeout(done, ms);
    promise.then(done, done);
  });
}

const WAIT_STEPS = 5;

/**
 * Calls `onOver` after `ms`, unless the returned function is called first. The wait is timed in several steps, so that
 * a thread that was blocked or suspended has time left to hear of what happened meanwhile.
 */
export function afterWaiting(ms: number, onOver: () => void): () => void {
  let steps = 0;
  const step = (): void => {
    if (++steps === WAIT_STEPS) onOver();
    else timer = setTimeout(step, ms / WAIT_STEPS);
  };
  let timer = setTimeout(step, ms / WAIT_STEPS);
  return () => clearTimeout(timer);
}
