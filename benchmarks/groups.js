import { spawnSync } from 'node:child_process';

const figure = (label, value, unit, limit) => ({ label, value, unit, ...limit });
const ratio = (label, value, limit) => figure(label, value, 'x', limit);
const each = (results, key, unit) =>
  Object.entries(results).map(([name, result]) => figure(name, result[key], unit));
const least = (key, ...results) => Math.min(...results.map((result) => result[key]));

/** Each group names its cases, which `cases/<group>.js` exports, and turns their medians into rows. */
export const GROUPS = {
  tick: {
    cases: ['threadboard', 'mainThread', 'cliProgressSingle', 'cliProgressMulti', 'listr2', 'logUpdate'],
    rows: (r) => [
      ...each(r, 'ns', 'ns'),
      ratio(
        "a main-thread tick is cheaper than cli-progress's by",
        least('ns', r.cliProgressSingle, r.cliProgressMulti) / r.mainThread.ns,
        { atLeast: 1 },
      ),
      ratio(
        "tick is cheaper than cli-progress's cheaper increment by",
        least('ns', r.cliProgressSingle, r.cliProgressMulti) / r.threadboard.ns,
        { atLeast: 30 },
      ),
    ],
  },
  write: {
    cases: ['threadboard', 'threadboardLines', 'postMessage', 'textAlone'],
    repeats: 9,
    rows: (r) => [
      ...each(r, 'ns', 'ns'),
      ratio('write is cheaper than postMessage by', r.postMessage.ns / r.threadboard.ns, { atLeast: 5 }),
      ratio('write to a Lines is cheaper than postMessage by', r.postMessage.ns / r.threadboardLines.ns, {
        atLeast: 5,
      }),
    ],
  },
  loop: {
    cases: ['silent', 'ticking', 'byHand'],
    rows: (r) => [
      ...each(r, 'ms', 'ms'),
      figure('a silent step', r.silent.stepNs, 'ns'),
      ratio('a step that ticks, against a silent one', r.ticking.stepNs / r.silent.stepNs, { atMost: 1.05 }),
      ratio('faster than piscina, messages and MultiBar by', r.byHand.ms / r.ticking.ms, { atLeast: 10 }),
    ],
  },
  tiny: {
    cases: ['threadboard', 'piscina', 'tinypool', 'workerpool', 'piscinaBatched'],
    rows: (r) => [
      ...each(r, 'ns', 'ns'),
      ratio(
        "faster than the fastest peer's call per item by",
        least('ns', r.piscina, r.tinypool, r.workerpool) / r.threadboard.ns,
        { atLeast: 100 },
      ),
      ratio('against piscina batched by hand', r.threadboard.ns / r.piscinaBatched.ns),
    ],
  },
  medium: {
    cases: ['threadboard', 'piscina'],
    repeats: 9,
    rows: (r) => [
      ...each(r, 'ms', 'ms'),
      ratio('items of 10 ms, against bare piscina', r.threadboard.ms / r.piscina.ms, { atMost: 1.03 }),
    ],
  },
  uneven: {
    cases: ['threadboard', 'piscina', 'piscinaBatched'],
    rows: (r) => [
      ...each(r, 'ms', 'ms'),
      ratio('against the ideal 1 s', r.threadboard.ms / 1000, { atMost: 1.3 }),
    ],
  },
  primes: {
    cases: ['one', 'two', 'piscinaOne', 'piscinaTwo'],
    repeats: 9,
    rows: (r) => [
      ...each(r, 'ms', 'ms'),
      ratio('2 threads are faster than 1 by', r.one.ms / r.two.ms, { atLeast: 1.8 }),
      ratio('the same for bare piscina', r.piscinaOne.ms / r.piscinaTwo.ms),
    ],
  },
  bytes: {
    cases: ['threadboard', 'cliProgress', 'logUpdate', 'listr2'],
    repeats: 3,
    rows: (r) => [
      ...each(r, 'bytes', 'B'),
      ratio('fewer bytes than cli-progress by', r.cliProgress.bytes / r.threadboard.bytes, { atLeast: 2.5 }),
    ],
  },
  frame: {
    cases: ['hundred', 'tenThousand', 'tenThousandAllChanging'],
    rows: (r) => [
      ...each(r, 'us', 'µs'),
      ratio('10,000 open jobs against 100', r.tenThousand.us / r.hundred.us, { atMost: 3 }),
    ],
  },
  startup: {
    cases: ['threadboard', 'piscina'],
    repeats: 31,
    rows: (r) => [
      ...each(r, 'ms', 'ms'),
      ratio('a whole process, against bare piscina', r.threadboard.ms / r.piscina.ms, {
        atMost: 1.4,
      }),
    ],
  },
  flood: {
    cases: [
      'reports',
      'fourTimesTheReports',
      'reportsWhileBlocked',
      'tenthAsMessages',
      'logs',
      'twiceTheLogs',
    ],
    repeats: 3,
    rows: (r) =>
      Object.entries(r).flatMap(([name, { delayMs, peakMb }]) => [
        figure(`${name}: worst event-loop delay`, delayMs, 'ms'),
        figure(`${name}: peak memory`, peakMb, 'MB'),
      ]),
  },
  memory: {
    cases: ['million', 'tenMillion'],
    repeats: 3,
    rows: (r) => [
      figure('streaming 1 million items', r.million.peakMb, 'MB'),
      figure('streaming 10 million items', r.tenMillion.peakMb, 'MB', { atMost: 250 }),
      ratio('10 million against 1 million', r.tenMillion.peakMb / r.million.peakMb, { atMost: 2 }),
    ],
  },
  journal: {
    cases: ['hundredThousand', 'million'],
    repeats: 3,
    rows: (r) =>
      ['fresh', 'resumed'].flatMap((run) => [
        figure(`${run}, 100,000 items`, r.hundredThousand[run], 'ms'),
        figure(`${run}, 1 million items`, r.million[run], 'ms'),
        ratio(`${run}, ten times the items`, r.million[run] / r.hundredThousand[run], { atMost: 11 }),
      ]),
  },
  cluster: {
    cases: ['local', 'remote', 'batchCost', 'afterKill', 'afterDrop'],
    repeats: 3,
    skip: () => spawnSync('redis-server', ['--version']).error && 'there is no redis-server',
    rows: (r) => [
      ...each({ local: r.local, remote: r.remote }, 'ms', 'ms'),
      ratio('items of 50 ms, against the local engine', r.remote.ms / r.local.ms, { atMost: 1.15 }),
      figure("Redis's CPU time for a batch", r.batchCost.redisUs, 'µs'),
      figure("the caller's CPU time for a batch", r.batchCost.callerUs, 'µs'),
      figure('lost work restarts after a kill -9 in', r.afterKill.ms / 1000, 's', { atMost: 15 }),
      figure('items of 1 s end after dropped connections in', r.afterDrop.ms / 1000, 's', { atMost: 15 }),
    ],
  },
};
