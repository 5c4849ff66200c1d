import { execFileSync } from 'node:child_process';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { cluster, serve } from '../../src/cluster/index.js';
import { Pool } from '../../src/index.js';
import { startThreadboard } from '../support/cli.js';
import { call, queue, queued, startServer } from '../support/cluster.js';
import { FRAGILE, fragileStage } from '../support/fragile.js';
import { block, plainBoard, range, rejection, stage, TASKS } from '../support/pools.js';
import { until } from '../support/process.js';
import { startRedis } from '../support/redis.js';

async function serveFragile(url: string, options = {}) {
  const files = fragileStage();
  const { board, lines } = plainBoard();
  const workerData = { folder: files.folder };
  const server = await serve(FRAGILE, { url, queue, concurrency: 1, workerData, board, ...options });
  onTestFinished(() => server.close());
  return { ...files, server, logged: (text: string) => lines().some((line) => line.includes(text)) };
}

function callerOf(url: string, name?: string) {
  const pool = new Pool(FRAGILE, { engine: cluster({ url, queue }), name, board: plainBoard().board });
  onTestFinished(() => pool.close({ force: true }));
  return pool;
}

describe('a server whose worker stops loading', () => {
  test('logs the fault, and takes no work until the worker loads again', async () => {
    const redis = await startRedis();
    const { set, clear, logged } = await serveFragile(redis.url);
    const pool = callerOf(redis.url);
    set('down');
    await expect(pool.run({ end: 'exit' })).rejects.toMatchObject({ kind: 'crashed' });
    await until(() => logged('Taking no work from tasks'));
    expect(logged('its `setup` failed: the database is down')).toBe(true);

    const waiting = pool.run({ value: 'waited' });
    await expect.poll(() => queued(redis)).toBe('1');
    expect(await redis.command('keys', '*servers')).toBe('');
    clear('down');
    expect([await waiting, logged('Taking work from tasks again')]).toEqual(['waited', true]);
  });

  test('goes on with its healthy threads, and fails no item', async () => {
    const { url } = await startRedis();
    const { set, logged } = await serveFragile(url, { concurrency: 2 });
    const pool = callerOf(url);
    set('down');
    await rejection(pool.run({ end: 'exit' }));
    expect(
      await pool.map(
        range(20).map(() => ({ ms: 10 })),
        { batchSize: 1 },
      ),
    ).toEqual(range(20));
    await until(() => logged('the database is down'));
    expect(logged('Taking no work')).toBe(false);
  });

  test('uses a thread that has recovered, while the other is still busy', async () => {
    const { url } = await startRedis();
    const { set, clear, logged, trace, traced, gate, open } = await serveFragile(url, { concurrency: 2 });
    const pool = callerOf(url);
    set('down');
    await rejection(pool.run({ end: 'exit' }));
    await until(() => logged('the database is down'));
    const busy = pool.run({ trace, gate });
    await until(() => traced().length === 1);
    clear('down');
    const next = pool.run({ trace });
    await expect.poll(traced).toHaveLength(2).finally(open);
    await Promise.all([busy, next]);
  });
});

test('SIGTERM to the whole group of `serve --processes` lets the running item finish', async () => {
  const { url } = await startRedis();
  const { trace, traced, gate, open } = stage();
  const args = ['serve', TASKS, '--name', 'act', '--processes', '-c', '1', '--redis', url, '--queue', queue];
  const { child, ended } = startThreadboard(args, { detached: true });
  const { results } = call(url, [{ trace, gate }]);
  await until(() => traced().length === 1);
  process.kill(-child.pid, 'SIGTERM');
  open();
  expect([await results, traced()]).toEqual([[0], ['0']]);
  expect(await ended).toMatchObject({ code: 0, stderr: expect.stringContaining('after 1 item') });
});

test('a server ends a `teardown` that has not settled after 10 s, and says so', async () => {
  const { url } = await startRedis();
  const { server, set, events, logged } = await serveFragile(url);
  set('hang-teardown');
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  const closing = server.close();
  await until(() => events('teardown').length === 1);
  vi.advanceTimersByTime(10_000);
  vi.useRealTimers();
  expect(logged('`teardown` has not finished after 10 s')).toBe(true);
  await closing;
});

test('SIGTERM ends a `serve` whose `setup` never settles', async () => {
  const { url } = await startRedis();
  const { folder, set, events } = fragileStage();
  set('slow-setup');
  const data = JSON.stringify({ folder });
  const args = ['serve', FRAGILE, '--data', data, '-c', '1', '--redis', url, '--queue', queue];
  const { child, ended } = startThreadboard(args);
  await until(() => events('setup').length === 1);
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ code: 143 });
});

test("a server's gracePeriod applies to its tasks", async () => {
  const { url } = await startRedis();
  const { trace, traced } = await serveFragile(url, { name: 'cleanUp', gracePeriod: 60_000 });
  const running = callerOf(url, 'cleanUp').run({ trace, ms: 400 }, { timeout: 50 });
  await expect(running).rejects.toMatchObject({ kind: 'timeout' });
  expect(traced()).toEqual(['started', 'cleaned up']);
});

test("a caller's `ready` waits for a server", async () => {
  const { url } = await startRedis();
  const order: string[] = [];
  const ready = callerOf(url)
    .ready()
    .then(() => order.push('ready'));
  const closed = callerOf(url);
  const abandoned = rejection(closed.ready());
  await closed.close();
  expect(await abandoned).toMatchObject({ code: 'ERR_POOL_CLOSED' });
  order.push('serve');
  await Promise.all([serveFragile(url), ready]);
  expect(order).toEqual(['serve', 'ready']);
});

describe('job.send', () => {
  test('delivers every message in order, before the result, however much is sent', async () => {
    const { url } = await startRedis();
    await serveFragile(url, { name: 'send' });
    const seen: unknown[] = [];
    const onMessage = ({ n, bytes }, { index }) =>
      seen.push([index, n, Buffer.isBuffer(bytes) && bytes.length]);
    const items = [
      { count: 3000, bytes: 1 },
      { count: 200, bytes: 200_000 },
    ];
    for await (const { index } of callerOf(url, 'send').stream(items, { onMessage, batchSize: 2 })) {
      expect(seen).toContainEqual([index, items[index].count - 1, items[index].bytes]);
    }
    expect(seen).toEqual(
      items.flatMap(({ count, bytes }, index) => range(count).map((n) => [index, n, bytes])),
    );
  });

  test('waits for a slow caller, and runs the task again if Redis loses messages', async () => {
    const { url } = await startRedis();
    const data = JSON.stringify({ folder: fragileStage().folder });
    await startServer(url, { threads: 1, worker: [FRAGILE, '--name', 'send', '--data', data] });
    const redis = (...command: string[]) => `${execFileSync('redis-cli', ['-u', url, ...command])}`.trim();
    const seen: number[] = [];
    let unread = 0;
    const onMessage = ({ n }) => {
      if (seen.push(n) > 1) return;
      const stream = redis('keys', '*:replies:*');
      while (Number(redis('xlen', stream)) <= 256) block(20);
      block(200);
      unread = Number(redis('xlen', stream));
      redis('xtrim', stream, 'maxlen', '10');
    };
    expect(await callerOf(url, 'send').run({ count: 500, bytes: 60_000 }, { onMessage })).toBe(500);
    expect(seen.slice(-500)).toEqual(range(500));
    expect(unread).toBeLessThan(300);
  });

  test('fails its own task with a message that cannot cross the network', async () => {
    const { url } = await startRedis();
    await serveFragile(url, { name: 'send' });
    const options = { onMessage() {}, batchSize: 3, stopOnError: false };
    const items = [{ count: 1 }, { count: 1, shared: true }, { count: 2 }];
    const { errors, results } = await rejection(callerOf(url, 'send').map(items, options));
    expect(errors).toMatchObject([
      { index: 1, kind: 'uncloneable', message: expect.stringContaining('`job.send`') },
    ]);
    expect(results).toEqual([1, undefined, 2]);
  });
});
