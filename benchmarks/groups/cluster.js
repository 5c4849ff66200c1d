import { spawnSync } from 'node:child_process';
import { each, figure, ratio } from '../rows.js';

export default {
  cases: ['local', 'remote', 'chunkCost', 'afterKill', 'afterDrop'],
  repeats: 3,
  skip: () => spawnSync('redis-server', ['--version']).error && 'there is no redis-server',
  rows: (r) => [
    ...each({ local: r.local, remote: r.remote }, 'ms', 'ms'),
    ratio('items of 50 ms, against the local engine', r.remote.ms / r.local.ms, { atMost: 1.15 }),
    figure("Redis's CPU time for a chunk", r.chunkCost.redisUs, 'µs'),
    figure("the caller's CPU time for a chunk", r.chunkCost.callerUs, 'µs'),
    figure('lost work restarts after a kill -9 in', r.afterKill.ms / 1000, 's', { atMost: 15 }),
    figure('items of 1 s end after dropped connections in', r.afterDrop.ms / 1000, 's', { atMost: 15 }),
  ],
};
