import { hostname } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { type Job, Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cluster } from '../../src/cluster/index.js';
import { map, Pool } from '../../src/index.js';
import { threadboard } from '../support/cli.js';
import { call, leftovers, queue, startServer } from '../support/cluster.js';
import { folderWith } from '../support/files.js';
import { plainBoard, range, TASKS } from '../support/pools.js';
import { startRedis } from '../support/redis.js';

const warningsIn = (lines: string[]) => lines.flatMap((line) => /^threadboard: (.*)/.exec(line)?.[1] ?? []);
const runs = (what: string) => `the server ${hostname()} of the queue tasks runs ${what}`;

describe('another worker', () => {
  test('is told by its name, its export and its text, but not by its folder or language', async () => {
    const source = 'export default (n) => n + 1;\nexport const twice = (n) => n * 2;\n';
    const folder = folderWith({
      'served/add.mjs': source,
      'windows/add.mjs': source.replaceAll('\n', '\r\n'),
      'source/add.mts': source.replaceAll('(n)', '(n: number)'),
      'edited/add.mjs': source.replace('+ 1', '+ 2'),
    });
    const { url } = await startRedis();
    await startServer(url, { worker: [join(folder, 'served/add.mjs')] });
    const warningsFor = async (worker: string, name?: string) => {
      const { board, lines } = plainBoard();
      const options = { engine: cluster({ url, queue }), board, name, batchSize: 1 };
      expect(await map(join(folder, worker), [1, 2, 3], options)).toEqual([2, 3, 4]);
      return warningsIn(lines());
    };
    for (const same of ['served/add.mjs', 'windows/add.mjs', 'source/add.mts', 'absent/add.mjs'])
      expect(await warningsFor(same)).toEqual([]);
    expect(await warningsFor('resize.js')).toEqual([runs('add.mjs, not resize.js')]);
    expect(await warningsFor('edited/add.mjs')).toEqual([runs('another version of add.mjs')]);
    expect(await warningsFor('served/add.mjs', 'twice')).toEqual([
      runs('the export `default` of add.mjs, not `twice`'),
    ]);
  });

  test("a call's own `name` does not choose the export, and is told so once", async () => {
    const { url } = await startRedis();
    await startServer(url, { worker: [TASKS] });
    const { board, lines } = plainBoard();
    await using pool = new Pool(TASKS, { engine: cluster({ url, queue }), board });
    expect([await pool.run(1), warningsIn(lines())]).toEqual([2, []]);
    expect([await pool.run(2, { name: 'echo' }), await pool.run(3, { name: 'echo' })]).toEqual([4, 6]);
    expect(warningsIn(lines())).toEqual([runs('the export `default` of tasks.js, not `echo`')]);
  });

  test('a caller that names none hears only of servers that differ from each other', async () => {
    const { url } = await startRedis();
    const warnings = async () => {
      const args = ['run', '--redis', url, '--queue', queue, '--batch-size', '1'];
      const { stderr } = await threadboard(args, { input: 'x\n'.repeat(200) });
      return warningsIn(stderr.split('\n'));
    };
    await startServer(url, { worker: [TASKS, '--name', 'echo'], threads: 1 });
    expect(await warnings()).toEqual([]);
    await startServer(url, { worker: [TASKS, '--name', 'whoAmI'], threads: 1 });
    expect(await warnings()).toEqual([
      expect.stringMatching(/^unlike another, the server .* export `(echo|whoAmI)` of tasks.js, not/),
    ]);
  });
});

test("a caller is told once of its options that are the server's to set", async () => {
  const { url } = await startRedis();
  await startServer(url);
  const { board, lines } = plainBoard();
  const options = { engine: cluster({ url, queue }), name: 'act', board };
  await map(TASKS, [{}], { ...options, keep: 'all', timeout: 10_000 });
  for (const _ of range(2)) await map(TASKS, [{}], { ...options, concurrency: 2, workerData: null, env: {} });
  expect(warningsIn(lines())).toEqual([
    "`concurrency`, `workerData` and `env` have no effect on a cluster's servers: give them to `serve`",
  ]);
});

describe('the first release', () => {
  const prefix = 'threadboard:v1';
  const keyOf = (name: string) => `${prefix}:${queue}:${name}`;

  function connect(url: string) {
    const redis = new Redis(url, { maxRetriesPerRequest: null });
    onTestFinished(() => redis.disconnect());
    return redis;
  }

  /** Does what a server of protocol 1 does with a job that has no `parcel`. */
  async function startOldServer(url: string) {
    const redis = connect(url);
    let sequence = 0;
    const fail = async ({ data: { caller, batch, parcel } }: Job) => {
      const replies = [serialize({ type: 'broke', batch, message: `no ${parcel}` })];
      const envelope = serialize({ sender: 'old', sequence: ++sequence, sentAt: 0, replies });
      await redis.xadd(keyOf(`replies:${caller}`), '*', 'envelope', envelope);
    };
    const worker = new Worker(queue, fail, { connection: redis, prefix });
    onTestFinished(() => worker.close(true));
    await worker.waitUntilReady();
  }

  /** Posts a job as a caller of protocol 1 does, and gives the reply. */
  async function callAsOld(redis: Redis, caller: string) {
    await redis.hset(keyOf(`caller:${caller}`), 'alive', '');
    const jobs = new Queue(queue, { connection: redis, prefix });
    await jobs.add('batch', { caller, batch: 7, frameMs: 100, parcel: '' });
    const read = await redis.xreadBuffer('BLOCK', 0, 'STREAMS', keyOf(`replies:${caller}`), '0');
    return deserialize(deserialize(read?.[0][1][0][1][1] as Buffer).replies[0]);
  }

  const OLD_SERVER =
    /^The queue tasks has a server with threadboard 0\.1\.0 \(protocol 1\), which cannot work for a caller with \S+ \(protocol 2\): upgrade the server$/;

  test('as the only server is an error', async () => {
    const redis = await startRedis();
    await startOldServer(redis.url);
    await expect(call(redis.url, [{}]).results).rejects.toThrow(OLD_SERVER);
    await expect.poll(() => leftovers(redis)).toEqual([]);
  });

  test('beside a server of this one is a warning, and the batch is done', async () => {
    const { url } = await startRedis();
    await Promise.all([startOldServer(url), startServer(url, { threads: 1 })]);
    const items = range(20).map(() => ({ ms: 10 }));
    const { results, lines } = call(url, items, { batchSize: 1 });
    expect(await results).toEqual(range(20));
    expect(warningsIn(lines())).toEqual([expect.stringMatching(OLD_SERVER)]);
  });

  test('as a caller gets an error, or its chunk back while it has a server', async () => {
    const { url } = await startRedis();
    await startServer(url);
    const redis = connect(url);
    expect(await callAsOld(redis, 'a')).toEqual({
      type: 'broke',
      batch: 7,
      message: expect.stringMatching(/\(protocol 2\), .* 0\.1\.0 \(protocol 1\): upgrade the caller$/),
    });
    await redis.zadd(keyOf('servers'), Date.now() + 60_000, 'old:2');
    expect(await callAsOld(redis, 'b')).toEqual({ type: 'done', batch: 7, ms: Infinity });
  });
});
