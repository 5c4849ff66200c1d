import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { cpuQuota } from '../../src/base/concurrency.js';
import { tempFolder } from '../support/files.js';

const V2 = '30 25 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n';
const v1 = (group: string) =>
  `31 25 0:27 ${group} /sys/fs/cgroup/cpuset ro master:9 - cgroup cgroup rw,cpuset\n` +
  `32 25 0:28 ${group} /sys/fs/cgroup/cpu,cpuacct ro master:10 - cgroup cgroup rw,cpu,cpuacct\n`;
const v1Quota = (folder: string, quota: number) => ({
  [`${folder}/cpu.cfs_quota_us`]: `${quota}\n`,
  [`${folder}/cpu.cfs_period_us`]: '100000\n',
});

test.each([
  ['v2 in a container', V2, '0::/\n', { 'cpu.max': '200000 100000\n' }, 2],
  ['v2 without a quota', V2, '0::/\n', { 'cpu.max': 'max 100000\n' }, Infinity],
  [
    'v2 with a tighter parent',
    V2,
    '0::/pods/app\n',
    { 'pods/cpu.max': '75000 50000\n', 'pods/app/cpu.max': '400000 100000\n' },
    1.5,
  ],
  [
    'v1 in a container',
    v1('/docker/ab'),
    '5:cpuset:/docker/ab\n4:cpu,cpuacct:/docker/ab\n0::/\n',
    v1Quota('cpu,cpuacct', 50_000),
    0.5,
  ],
  [
    'v1 on a host',
    v1('/'),
    '4:cpu,cpuacct:/app\n',
    { ...v1Quota('cpu,cpuacct', -1), ...v1Quota('cpu,cpuacct/app', 300_000) },
    3,
  ],
  ["another group's mount", v1('/other'), '4:cpu,cpuacct:/app\n', v1Quota('cpu,cpuacct', 100_000), Infinity],
  ['no cgroups', '', '', {}, Infinity],
])('the CPU quota of %s', (_name, mounts, groups, limits, cores) => {
  const root = tempFolder();
  const files = [
    ['proc/self/mountinfo', mounts],
    ['proc/self/cgroup', groups],
    ...Object.entries(limits).map(([path, text]) => [`sys/fs/cgroup/${path}`, text]),
  ];
  for (const [path, text] of files) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  expect(cpuQuota(root)).toBe(cores);
});
