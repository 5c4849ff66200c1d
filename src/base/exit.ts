const hooks = new Set<() => void>();

function runHooks(): void {
  // Newest first: a pool delivers its last logs before its board draws the final frame.
  for (const hook of [...hooks].reverse()) hook();
}

/** Runs `hook` if the process exits before the returned function is called. All hooks share one listener. */
export function onExit(hook: () => void): () => void {
  if (hooks.size === 0) process.on('exit', runHooks);
  hooks.add(hook);
  return () => {
    hooks.delete(hook);
    if (hooks.size === 0) process.off('exit', runHooks);
  };
}
