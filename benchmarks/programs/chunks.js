// node chunks.js URL COUNT: the CPU time of a cluster's chunks. Each has one instant item, so all the time is overhead.
import assert from 'node:assert/strict';
import { Redis } from 'ioredis';
import { Pool } from 'threadboard';
import { cluster } from 'threadboard/cluster';
import { doubleAll } from './double.js';

const [url, count] = [process.argv[2], Number(process.argv[3])];
const redis = new Redis(url);

async function cpuMicroseconds() {
  const seconds = (await redis.info('cpu')).matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm);
  const { user, system } = process.cpuUsage();
  return [[...seconds].reduce((sum, [, part]) => sum + part * 1e6, 0), user + system];
}

const pool = new Pool('double.js', { engine: cluster({ url, queue: 'bench' }) });
const items = Array.from({ length: count }, (_, index) => index);
await pool.map(items, { batchSize: 1 });
const before = await cpuMicroseconds();
assert.deepEqual(await pool.map(items, { batchSize: 1 }), doubleAll(items));
const [redisUs, callerUs] = (await cpuMicroseconds()).map((us, at) => (us - before[at]) / count);
globalThis.figures = { redisUs, callerUs };
await pool.close();
redis.disconnect();
