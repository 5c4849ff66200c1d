import type { ResourceLimits } from 'node:worker_threads';

/** V8's flags apply to the whole process, and win over the limits that a thread is given. */
const OVERRIDING_FLAGS = [
  ['maxOldGenerationSizeMb', /^--max[-_](old[-_]space|heap)[-_]size/],
  ['maxYoungGenerationSizeMb', /^--max[-_](semi[-_]space|heap)[-_]size/],
] as const;

/** A warning for each of the `limits` that a flag of this process overrides. */
export function overriddenLimits(limits: ResourceLimits | undefined): string[] {
  if (!limits) return [];
  const flags = [...(process.env.NODE_OPTIONS ?? '').split(/[\s"]+/), ...process.execArgv];
  return OVERRIDING_FLAGS.flatMap(([name, pattern]) => {
    const flag = limits[name] && flags.findLast((each) => pattern.test(each));
    return flag
      ? `\`resourceLimits.${name}\` has no effect, because ${flag} applies to every thread. Remove that flag, or use \`processes()\``
      : [];
  });
}
