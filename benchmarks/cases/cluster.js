import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { Board, Pool } from 'threadboard';
import { cluster } from 'threadboard/cluster';
import { range, timed, WORK } from '../common.js';
import { freePort, startRedis, startServer } from '../services.js';
import { steps } from '../workers/work.js';

async function startCluster(folder) {
  const port = await freePort();
  await startRedis(port, folder);
  const place = { url: `redis://127.0.0.1:${port}`, queue: 'q' };
  const serve = (name, threads) => startServer(WORK, { ...place, name, threads });
  return { url: place.url, serve, engine: cluster(place) };
}

/** A server's threads are running before its work comes, so both engines are timed warm. */
async function fiftyMsItems(options) {
  const items = range(120).map(() => 500_000);
  const pool = new Pool(WORK, { name: 'steps', ...options });
  await pool.map(items.slice(0, 8));
  const { ms, result } = await timed(() => pool.map(items));
  await pool.close();
  assert.deepEqual(result, items.fill(steps(500_000)));
  return { ms };
}

export const local = () => fiftyMsItems({ concurrency: 2 });

export async function remote(folder) {
  const { serve, engine } = await startCluster(folder);
  await serve('steps', 2);
  return fiftyMsItems({ engine });
}

/** Chunks of one instant item, so that all the time is overhead. */
export async function chunkCost(folder) {
  const { url, serve, engine } = await startCluster(folder);
  await serve('double', 2);
  const redis = new Redis(url);
  const cpuUs = async () => {
    const seconds = (await redis.info('cpu')).matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm);
    const { user, system } = process.cpuUsage();
    return [[...seconds].reduce((sum, [, part]) => sum + part * 1e6, 0), user + system];
  };
  const pool = new Pool(WORK, { name: 'double', engine });
  const items = range(5000);
  await pool.map(items, { batchSize: 1 });
  const before = await cpuUs();
  assert.deepEqual(
    await pool.map(items, { batchSize: 1 }),
    items.map((item) => item * 2),
  );
  const [redisUs, callerUs] = (await cpuUs()).map((us, at) => (us - before[at]) / items.length);
  await pool.close();
  redis.disconnect();
  return { redisUs, callerUs };
}

/** The time from a fault until two running items of 1 s are done, less any `rerunMs` for running one again. */
async function recovery(folder, fault, rerunMs) {
  const { url, serve, engine } = await startCluster(folder);
  const servers = await Promise.all([serve('spin', 1), serve('spin', 1)]);
  const board = new Board();
  const pool = new Pool(WORK, { name: 'spin', engine, board });
  const results = pool.map([1000, 1000]);
  while (board.snapshot().at(-1).summary !== '2 running') await setTimeout(10);
  const { ms, result } = await timed(() => Promise.all([results, fault(servers, url)]));
  assert.deepEqual(result[0], [1000, 1000]);
  await pool.close();
  return { ms: ms - rerunMs };
}

export const afterKill = (folder) => recovery(folder, ([server]) => server.kill('SIGKILL'), 1000);

export function afterDrop(folder) {
  const drop = async (_servers, url) => {
    const redis = new Redis(url);
    await redis.client('KILL', 'TYPE', 'normal');
    redis.disconnect();
  };
  return recovery(folder, drop, 0);
}
