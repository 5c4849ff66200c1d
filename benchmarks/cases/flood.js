import assert from 'node:assert/strict';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import { REPORTS, range, timeMap, timePiscina } from '../common.js';
import { runPosting } from '../messages.js';
import { spin } from '../workers/work.js';

const WORKERS = 4;

async function watched(action) {
  await Promise.all([import('threadboard'), import('piscina')]);
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  await action();
  await setTimeout(5);
  return { delayMs: delay.max / 1e6 };
}

async function report(count) {
  const counts = range(WORKERS).map(() => count);
  assert.deepEqual((await timeMap(REPORTS, counts, { name: 'flood', concurrency: WORKERS })).result, counts);
}

export const reports = () => watched(() => report(5_000_000));
export const fourTimesTheReports = () => watched(() => report(20_000_000));
export const reportsWhileBlocked = () =>
  watched(() => Promise.all([report(5_000_000), setTimeout(400).then(() => spin(2000))]));

export const tenthAsMessages = () =>
  watched(() =>
    timePiscina({ threads: WORKERS, filename: REPORTS, name: 'post' }, (pool) =>
      Promise.all(range(WORKERS).map(() => runPosting(pool, 500_000, () => {}))),
    ),
  );

export const logs = () => watched(() => timeMap(REPORTS, [1_000_000], { name: 'logs' }));
export const twiceTheLogs = () => watched(() => timeMap(REPORTS, [2_000_000], { name: 'logs' }));
