import type { WorkerOptions } from '../engine.js';

/** Flags that say what a process is to run, or that only one process can have. */
const NOT_INHERITED =
  /^(-[eip]|-pe|--(eval|print|interactive|input-type|(test|watch|inspect|debug)[\w-]*)(=.*)?)$/s;

function inheritedFlags(): string[] {
  let kept = true;
  // What does not start with a dash is the value of the flag before it.
  return process.execArgv.filter((word) => {
    if (word.startsWith('-')) kept = !NOT_INHERITED.test(word);
    return kept;
  });
}

/** Node's flags for a child. */
export function nodeFlags({ execArgv = inheritedFlags(), resourceLimits = {} }: WorkerOptions): string[] {
  const { maxOldGenerationSizeMb = 0, maxYoungGenerationSizeMb = 0, stackSizeMb = 0 } = resourceLimits;
  const limits = {
    'max-old-space-size': maxOldGenerationSizeMb,
    // V8's young generation is three such spaces.
    'max-semi-space-size': maxYoungGenerationSizeMb / 3,
    'stack-size': stackSizeMb * 1024,
  };
  const given = Object.entries(limits).filter(([, size]) => size > 0);
  return [...execArgv, ...given.map(([name, size]) => `--${name}=${Math.ceil(size)}`)];
}
