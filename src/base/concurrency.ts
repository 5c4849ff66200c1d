import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

let quota: number | undefined;

/** How many workers to run by default: one for each core, but no more than a container's CPU quota allows. */
export function defaultConcurrency(): number {
  quota ??= process.platform === 'linux' ? cpuQuota() : Infinity;
  return Math.max(1, Math.min(availableParallelism(), Math.ceil(quota)));
}

/**
 * How many cores' worth of CPU time this process's cgroups allow, or `Infinity`. Node 20 ignores the quota, and later
 * versions ignore that of a parent group. `root` stands for `/`.
 */
export function cpuQuota(root = '/'): number {
  const read = (...path: string[]): string => {
    try {
      return readFileSync(posix.join(root, ...path), 'utf8');
    } catch {
      return '';
    }
  };
  const mounts = read('proc/self/mountinfo');
  let cores = Infinity;
  for (const [, controllers, group] of read('proc/self/cgroup').matchAll(/^\d+:([^:]*):(.*)$/gm)) {
    const version = controllers === '' ? 2 : 1;
    if (version === 1 && !controllers.split(',').includes('cpu')) continue;
    for (const folder of groupFolders(mounts, version, group)) {
      const [allowed, period] =
        version === 2
          ? read(folder, 'cpu.max').split(' ')
          : [read(folder, 'cpu.cfs_quota_us'), read(folder, 'cpu.cfs_period_us')];
      // A group without a quota has "max" or -1.
      const share = Number(allowed) / Number(period);
      if (share > 0) cores = Math.min(cores, share);
    }
  }
  return cores;
}

/** The folders of a group and of its visible ancestors, because the quota of each one applies. */
function groupFolders(mounts: string, version: 1 | 2, group: string): string[] {
  const fileSystem = version === 2 ? / - cgroup2 / : / - cgroup \S+ (\S+,)?cpu(,|$)/;
  return mounts
    .split('\n')
    .filter((line) => fileSystem.test(line))
    .flatMap((line) => {
      // A container often mounts only its own part of the hierarchy.
      const [, , , mountedGroup, mountPoint] = line.split(' ');
      const steps = posix.relative(mountedGroup, group).split('/').filter(Boolean);
      if (steps[0] === '..') return [];
      return [mountPoint, ...steps.map((_, at) => posix.join(mountPoint, ...steps.slice(0, at + 1)))];
    });
}
