import { randomBytes } from 'node:crypto';
import { createRequire } from 'node:module';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cluster, serve } from '../../src/cluster/index.js';
import { map } from '../../src/index.js';
import { parseLines, startThreadboard, toJsonLines } from '../support/cli.js';
import { call, leftovers, queue, startServer, troubles } from '../support/cluster.js';
import { fixture } from '../support/files.js';
import { plainBoard, range, stage, TASKS } from '../support/pools.js';
import { node, until } from '../support/process.js';
import { startProxy, startRedis, startReplica, startSentinel } from '../support/redis.js';

const MIB = 2 ** 20;

test('over links of 1 MiB/s, an item of 12 MiB and a result of 16 cross once, and no lock lapses', async () => {
  /** Only one end is slow, so that the four ways are tried at once. */
  async function setUp(slow: 'caller' | 'server') {
    const redis = await startRedis();
    const proxy = await startProxy(redis.port, { bytesPerSecond: MIB, delayMs: 10 });
    const [callerUrl, serverUrl] = slow === 'caller' ? [proxy.url, redis.url] : [redis.url, proxy.url];
    return { redis, proxy, callerUrl, server: await startServer(serverUrl, { threads: 1 }) };
  }
  async function cross(
    { redis, proxy, callerUrl, server }: Awaited<ReturnType<typeof setUp>>,
    large: 'item' | 'result',
  ) {
    const { trace, traced } = stage();
    const size = large === 'item' ? 12 : 16;
    const item =
      large === 'item' ? { trace, ballast: randomBytes(size * MIB) } : { trace, bytes: size * MIB };
    const [result] = await call(callerUrl, [item]).results;
    const { up, down } = proxy.carried();
    expect((result as Buffer).length ?? result).toBe(large === 'item' ? 0 : size * MIB);
    expect([traced(), troubles(server.output.stderr)]).toEqual([['0'], []]);
    expect(Math.floor((up + down) / MIB)).toBe(size);
    expect(await redis.command('xrange', `threadboard:v1:${queue}:events`, '-', '+')).not.toContain(
      'stalled',
    );
    await expect.poll(() => leftovers(redis)).toEqual([]);
  }
  // The proxies run on this thread, so every server connects before it is busy with large values.
  const links = [await setUp('caller'), await setUp('caller'), await setUp('server'), await setUp('server')];
  await Promise.all(links.map((link, at) => cross(link, at % 2 === 0 ? 'item' : 'result')));
}, 120_000);

test('a large value that loses pieces to a restart of Redis is sent again, and arrives whole', async () => {
  const redis = await startRedis();
  const proxy = await startProxy(redis.port, { bytesPerSecond: 4 * MIB });
  await startServer(proxy.url);
  const value = randomBytes(2 * MIB).toString('hex');
  const { results } = call(proxy.url, [{ value }]);
  // Once while the item goes up, and once while the result does.
  for (const mib of [1, 10]) {
    await until(() => proxy.carried().up > mib * MIB);
    await redis.command('flushall');
    proxy.drop();
  }
  expect((await results)[0] === value).toBe(true);
});

describe.each([
  ['the newest ioredis', {}],
  ['the oldest ioredis', { NODE_OPTIONS: `--require ${JSON.stringify(fixture('oldest-ioredis.cjs'))}` }],
])('with %s', (_name, env) => {
  test('when the primary becomes a replica and the address moves, both sides go on', async () => {
    const primary = await startRedis();
    const replica = await startReplica(primary);
    const proxy = await startProxy(primary.port);
    const server = await startServer(proxy.url, { env });
    const { trace, traced } = stage();
    const caller = startThreadboard(['run', '--redis', proxy.url, '--queue', queue, '--format', 'jsonl'], {
      input: toJsonLines(range(200).map(() => ({ trace, ms: 10 }))),
      env,
    });
    await until(() => traced().length > 20);
    await replica.command('replicaof', 'no', 'one');
    await primary.command('replicaof', '127.0.0.1', `${replica.port}`);
    // The address lags, as DNS does.
    const { connections } = proxy.carried();
    await until(() => proxy.carried().connections > connections + 8);
    proxy.moveTo(replica.port);

    const { code, stdout } = await caller.ended;
    expect([code, parseLines(stdout).map(({ value }) => value)]).toEqual([0, range(200)]);
    server.child.kill('SIGTERM');
    const { stderr } = await server.ended;
    expect(stderr.split('\n').slice(1, -2)).toEqual([
      expect.stringMatching(/^Trouble with .*(READONLY|UNBLOCKED)/),
    ]);
  });
});

test('the oldest ioredis under test is where the range starts, and it replaces a silent connection', async () => {
  const preload = ['--require', fixture('oldest-ioredis.cjs')];
  const same =
    "require('ioredis') === require('ioredis-oldest') && require('ioredis-oldest/package.json').version";
  const { stdout: version } = await node([...preload, '-p', same]);
  const { peerDependencies } = createRequire(import.meta.url)('../../package.json');
  expect(peerDependencies.ioredis.split(' ')[0]).toBe(`^${version.trim()}`);

  const proxy = await startProxy((await startRedis()).port);
  await startServer(proxy.url, { env: { NODE_OPTIONS: `--require ${JSON.stringify(preload[1])}` } });
  const { results, total } = call(
    proxy.url,
    range(100).map(() => ({ ms: 10 })),
  );
  await until(() => total()?.value);
  proxy.freeze();
  expect(await results).toEqual(range(100));
});

test('a batch outlives a Sentinel failover', async () => {
  const primary = await startRedis();
  const replica = await startReplica(primary);
  const sentinels = [{ host: '127.0.0.1', port: await startSentinel('main', primary.port) }];
  const place = { connection: { sentinels, name: 'main' }, queue };
  const serving = plainBoard();
  const server = await serve(TASKS, { ...place, name: 'act', concurrency: 2, board: serving.board });
  onTestFinished(() => server.close());

  const { trace, traced } = stage();
  const items = range(200).map(() => ({ trace, ms: 10 }));
  const results = map(TASKS, items, { name: 'act', engine: cluster(place), board: plainBoard().board });
  await until(() => traced().length > 20);
  await primary.kill();
  expect(traced().length).toBeLessThan(200);
  expect(await results).toEqual(range(200));
  expect(await replica.command('role')).toMatch(/^master/);
  expect(troubles(serving.lines().join('\n'))).toEqual([
    expect.stringContaining(`Redis at main (Sentinel 127.0.0.1:${sentinels[0].port})`),
  ]);
});
