import type { WorkerOptions } from '../engine.js';

/** Flags that say what a process is to run, or that only one process can have. */
const NOT_INHERITED =
  /^(-[eip]|-pe|--(eval|print|interactive|input-type|(test|watch|inspect|debug)[\w-]*)(=.*)?)$/s;

function inheritedFlags(): string[] {
  let isKept = true;
  // A word that does not start with a dash is the value of the flag before it.
  return process.execArgv.filter((word) => {
    if (word.startsWith('-')) isKept = !NOT_INHERITED.test(word);
    return isKept;
  });
}

/**
 * Node's flags for a child. A later flag wins, so the default stack size comes before `execArgv`, and the user's
 * `resourceLimits` come after it. The child removes the first flag from its `process.execArgv`.
 */
export function nodeFlags(options: WorkerOptions, stackKb: number): string[] {
  const { execArgv = inheritedFlags(), resourceLimits = {} } = options;
  const { maxOldGenerationSizeMb = 0, maxYoungGenerationSizeMb = 0, stackSizeMb } = resourceLimits;
  const limits = {
    'max-old-space-size': maxOldGenerationSizeMb,
    // V8's young generation consists of three semi-spaces.
    'max-semi-space-size': maxYoungGenerationSizeMb / 3,
    'stack-size': stackSizeMb ? stackKb : 0,
  };
  const given = Object.entries(limits).filter(([, size]) => size > 0);
  return [
    `--stack-size=${stackKb}`,
    ...execArgv,
    ...given.map(([name, size]) => `--${name}=${Math.ceil(size)}`),
  ];
}
