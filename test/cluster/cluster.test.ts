import { hostname } from 'node:os';
import { describe, expect, test, vi } from 'vitest';
import { cluster, serve } from '../../src/cluster/index.js';
import { map, Pool } from '../../src/index.js';
import { parseLines, startThreadboard, threadboard, toJsonLines } from '../support/cli.js';
import { call, leftovers, queue, queued, startServer } from '../support/cluster.js';
import { plainBoard, range, rejection, stage, TASKS } from '../support/pools.js';
import { node, script, start, until } from '../support/process.js';
import { freePort, startProxy, startRedis, startTlsRedis } from '../support/redis.js';
import { injectClock } from '../support/terminal.js';

describe('servers come and go', () => {
  test('with none the board waits; then each remote thread gets a row with its host', async () => {
    const redis = await startRedis();
    const { gate, open } = stage();
    const { results, board, total } = call(
      redis.url,
      range(20).map(() => ({ gate })),
    );
    await until(() => total()?.summary === 'waiting for a server');

    // More threads than this machine has cores.
    await Promise.all([startServer(redis.url, { threads: 3 }), startServer(redis.url, { threads: 2 })]);
    await until(() => total()?.summary === '5 running');
    const rows = board.snapshot().slice(0, -1);
    expect(rows.map(({ prefix }) => prefix).sort()).toEqual(
      range(5).map((index) => `${hostname()} #${index}`),
    );
    await expect.poll(() => queued(redis)).toBe('5');
    open();
    expect(await results).toEqual(range(20));
    await expect.poll(() => leftovers(redis)).toEqual([]);
  });

  test('after a kill -9 of one, the other takes over, and every result arrives once, in order', async () => {
    const { url } = await startRedis();
    const { gate, open, trace, traced } = stage();
    const [doomed] = await Promise.all([startServer(url), startServer(url)]);
    const input = toJsonLines(range(40).map(() => ({ trace, gate })));
    const caller = startThreadboard(['run', '--redis', url, '--queue', queue, '--format', 'jsonl'], {
      input,
    });
    await until(() => traced().length === 4);
    doomed.child.kill('SIGKILL');
    await doomed.ended;
    open();
    const { code, stdout } = await caller.ended;
    expect([code, parseLines(stdout).map(({ value }) => value)]).toEqual([0, range(40)]);
    expect(traced()).toHaveLength(42);
  });

  test('SIGTERM finishes a short item, and hands back a long one and those not started', async () => {
    const { url } = await startRedis();
    const { gate, open, trace, traced } = stage();
    const leaving = await startServer(url);
    const items = [{ trace, gate }, { trace }, { trace, ms: 1000 }, { trace }];
    const { results } = call(url, items, { batchSize: 2 });
    await until(() => traced().length === 2);
    leaving.child.kill('SIGTERM');
    expect(await leaving.ended).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('Stopped serving tasks after 1 item\n'),
    });
    open();
    await startServer(url);
    expect(await results).toEqual(range(4));
    expect(traced().sort()).toEqual([...'00123']);
  });

  test('an item that keeps killing its server fails instead of going round for ever', async () => {
    const redis = await startRedis();
    const { results } = call(redis.url, [{}]);
    const waiting = () => redis.command('lindex', `threadboard:v1:${queue}:wait`, '0');
    await expect.poll(waiting).not.toBe('');
    // This is BullMQ's count of the times that a job's server was lost.
    await redis.command('hset', `threadboard:v1:${queue}:${await waiting()}`, 'stc', '3');
    const [{ errors }] = await Promise.all([rejection(results), startServer(redis.url)]);
    expect(errors).toMatchObject([
      { kind: 'crashed', message: expect.stringContaining('its server was lost 3 times') },
    ]);
  });
});

describe('Redis in trouble', () => {
  test('connections that are cut again and again lose and repeat no result or log', async () => {
    const proxy = await startProxy((await startRedis()).port);
    await Promise.all([startServer(proxy.url), startServer(proxy.url)]);
    const items = range(300).map((index) => ({ ms: 10, log: `log ${index}` }));
    const { results, lines, total } = call(proxy.url, items, { batchSize: 1 });
    for (const done of [20, 80, 140, 200]) {
      await until(() => (total()?.value ?? 0) >= done);
      proxy.drop();
    }
    expect(await results).toEqual(range(300));
    expect(
      lines()
        .filter((line) => line.startsWith('log'))
        .sort(),
    ).toEqual(items.map(({ log }) => log).sort());
  });

  test('connections that fall silent are replaced', async () => {
    const proxy = await startProxy((await startRedis()).port);
    await startServer(proxy.url);
    const { results, total } = call(
      proxy.url,
      range(100).map(() => ({ ms: 10 })),
    );
    await until(() => (total()?.value ?? 0) >= 10);
    proxy.freeze();
    expect(await results).toEqual(range(100));
  });

  test('after a restart with nothing stored, the work is submitted again', async () => {
    const redis = await startRedis();
    const { gate, open, trace, traced } = stage();
    await startServer(redis.url);
    const { results } = call(
      redis.url,
      range(20).map(() => ({ trace, gate })),
    );
    await until(() => traced().length === 2);
    await redis.kill();
    await startRedis([], redis.port);
    open();
    expect(await results).toEqual(range(20));
  });

  test('one that stays away fails the run, and a server can still be stopped', async () => {
    const redis = await startRedis();
    const server = await startServer(redis.url);
    const { trace, traced } = stage();
    const clock = injectClock();
    const { results } = call(redis.url, [{ trace, end: 'listen' }]);
    while (traced().length === 0) await new Promise((resolve) => setTimeout(resolve, 10));
    await redis.kill();
    clock.advance(21_000);
    await expect(results).rejects.toThrow(`Lost Redis at ${redis.url}: no answer for 20 s`);
    server.child.kill('SIGTERM');
    expect(await server.ended).toMatchObject({ code: 0 });
  });

  test('a pool works again once a Redis that stayed away is back', async () => {
    const redis = await startRedis();
    const { board } = plainBoard();
    const clock = injectClock();
    await using pool = new Pool(TASKS, { name: 'act', engine: cluster({ url: redis.url, queue }), board });
    const lost = pool.run({});
    while ((await queued(redis)) !== '1');
    await redis.kill();
    clock.advance(21_000);
    await expect(lost).rejects.toThrow('Lost Redis');
    vi.useRealTimers();

    await startRedis([], redis.port);
    await startServer(redis.url);
    expect(await Promise.all([pool.run({ value: 'back' }), pool.map([{}, {}])])).toEqual(['back', [0, 1]]);
  });

  test('one that is out of memory is a clear error', async () => {
    const { url } = await startRedis(['--maxmemory', '1']);
    await expect(call(url, [{}]).results).rejects.toThrow(/^Cannot use Redis at .*OOM/);
  });

  test('one that cannot be reached is a clear error, for a caller and a server', async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const place = ['--redis', `redis://:hunter2@${address}`, '--queue', queue, '--mode', 'silent'];
    const stderr = `threadboard: Cannot connect to Redis at redis://${address}: connect ECONNREFUSED ${address}\n`;
    const results = await Promise.all([
      threadboard(['run', ...place, 'x']),
      threadboard(['serve', 'primes', ...place]),
    ]);
    expect(results).toMatchObject([
      { code: 2, stderr },
      { code: 2, stderr },
    ]);
  });
});

describe('callers', () => {
  test('two share a queue, and each gets its own results and logs', async () => {
    const { url } = await startRedis();
    await startServer(url);
    const names = ['a', 'b'];
    const callers = names.map((name) =>
      call(
        url,
        range(200).map((at) => ({ value: name + at, log: name })),
      ),
    );
    for (const [at, { results, lines }] of callers.entries()) {
      expect(await results).toEqual(range(200).map((index) => names[at] + index));
      expect(lines().filter((line) => line.length === 1)).toEqual(range(200).map(() => names[at]));
    }
  });

  test.each(['a server', 'the next caller'])("a dead caller's work is removed by %s", async (cleaner) => {
    const redis = await startRedis();
    const { trace, traced } = stage();
    const caller = startThreadboard(['run', '--redis', redis.url, '--queue', queue, '--format', 'jsonl'], {
      input: toJsonLines([{ trace }]),
    });
    await expect.poll(() => queued(redis)).toBe('1');
    caller.child.kill('SIGKILL');
    await caller.ended;
    const key = await redis.command('keys', '*:caller:*');
    expect(Number(await redis.command('ttl', key))).toBeGreaterThan(0);
    await redis.command('pexpire', key, '1');

    if (cleaner === 'a server') await startServer(redis.url);
    else {
      const controller = new AbortController();
      const { results, total } = call(redis.url, [{}], { signal: controller.signal });
      await until(() => total()?.summary === 'waiting for a server');
      controller.abort();
      await rejection(results);
    }
    await expect.poll(() => leftovers(redis)).toEqual([]);
    expect(traced()).toEqual([]);
  });

  test('a pause takes back the work that waits in the queue', async () => {
    const redis = await startRedis();
    const { gate, open, trace, traced } = stage();
    await startServer(redis.url, { threads: 1 });
    const { board } = plainBoard();
    await using pool = new Pool(TASKS, { engine: cluster({ url: redis.url, queue }), board });
    const results = pool.map(range(5).map(() => ({ trace, gate })));
    await until(() => board.snapshot().at(-1)?.summary === '1 running');
    await expect.poll(() => queued(redis)).toBe('1');
    pool.pause();
    await expect.poll(() => queued(redis)).toBe('0');
    await until(() => board.snapshot().at(-1)?.summary === 'paused, 1 running');
    open();
    await until(() => board.snapshot().at(-1)?.summary === 'paused');
    expect(traced()).toEqual(['0']);
    pool.resume();
    expect(await results).toEqual(range(5));
  });

  test('a cancellation reaches all chunks in one step, so that no server moves on to one that waits', async () => {
    const redis = await startRedis();
    const { trace, traced } = stage();
    await startServer(redis.url);
    const controller = new AbortController();
    const items = range(9).map(() => ({ trace, end: 'listen' }));
    const { results } = call(redis.url, items, { signal: controller.signal });
    await until(() => traced().length === 2);
    await expect.poll(() => queued(redis)).toBe('2');
    const { output } = start('redis-cli', ['-p', `${redis.port}`, 'monitor']);
    await until(() => output.stdout.startsWith('OK'));

    controller.abort();
    await rejection(results);
    const [first] = await until(() => /"eval".*"abort".*\n/.exec(output.stdout));
    expect(first.match(/"abort"/g)).toHaveLength(4);
  });

  test('progress crosses the network at most once a frame', async () => {
    const redis = await startRedis();
    await startServer(redis.url, { worker: [TASKS, '--name', 'scribble'] });
    const options = {
      engine: cluster({ url: redis.url, queue }),
      board: { mode: 'silent', fps: 0.01 },
    } as const;
    await rejection(map(TASKS, [0], { ...options, name: 'scribble', timeout: 1000 }));
    // One frame, the failure, and the end of the batch.
    expect(await redis.command('info', 'commandstats')).toMatch(/cmdstat_xdel:calls=[1-3],/);
  });

  test('a result that cannot cross the network fails its own item', async () => {
    const { url } = await startRedis();
    await startServer(url);
    const { errors, results } = await rejection(
      call(url, [{}, { end: 'shared' }, {}], { batchSize: 3, stopOnError: false }).results,
    );
    expect([errors.map(({ kind }) => kind), results]).toEqual([['uncloneable'], [0, undefined, 2]]);
  });

  test('an idle pool does not keep the process alive, and the server runs only its own worker', async () => {
    const { url } = await startRedis();
    await startServer(url, { worker: ['primes'] });
    const program = `
      import { Pool } from 'threadboard';
      import { cluster } from 'threadboard/cluster';
      const engine = cluster(${JSON.stringify({ url, queue })});
      console.log(await new Pool(${JSON.stringify(TASKS)}, { name: 'echo', engine }).run('0:10'));`;
    expect(await node(script(program))).toMatchObject({ code: 0, stdout: '4\n' });
  });
});

describe('set-up', () => {
  test('the worker argument is optional, and is never mistaken for an item', async () => {
    const { url } = await startRedis();
    await startServer(url, { worker: [TASKS, '--name', 'echo'] });
    const items = async (...args: string[]) => {
      const { stdout, stderr } = await threadboard(['run', '--queue', queue, ...args], {
        env: { THREADBOARD_REDIS_URL: url },
      });
      return stdout ? parseLines(stdout).map(({ value }) => value) : stderr;
    };
    expect(await items('a', 'b')).toEqual(['a', 'b']);
    expect(await items(TASKS, 'a')).toEqual(['a']);
    expect(await items('--', TASKS, 'b.js')).toEqual([TASKS, 'b.js']);
    expect(await items(TASKS, '--', 'b.js')).toEqual(['b.js']);
    expect(await items('elsewhere.js', '--', 'a')).toEqual(['a']);
    expect(await items('elsewhere.js', 'a')).toContain('put -- before the items');
    expect(await items(TASKS, 'b.js')).toContain('put -- before the items');
  });

  test('rediss:// and a password work, and a password is never printed', async () => {
    const { tlsPort: port, cert } = await startTlsRedis('IP:127.0.0.1', ['--requirepass', 'hunter2@/']);
    const env = { NODE_EXTRA_CA_CERTS: cert };
    const url = `rediss://:hunter2%40%2F@127.0.0.1:${port}`;
    const server = await startServer(url, { worker: ['primes'], env });
    const good = await threadboard(['run', '--redis', url, '--queue', queue, '0:10'], { env });
    const bad = await threadboard(['run', '--redis', url.replace('%2F', ''), '--queue', queue, '0:10'], {
      env,
    });
    expect(parseLines(good.stdout)).toMatchObject([{ value: 4 }]);
    expect(bad.stderr).toContain(`Cannot connect to Redis at rediss://127.0.0.1:${port}: WRONGPASS`);
    expect(JSON.stringify([server.output, good, bad])).not.toContain('hunter2');
  });

  test('a server whose worker will not load takes no work', async () => {
    const { url, command } = await startRedis();
    const serving = serve(TASKS, { url, queue, name: 'nope', board: plainBoard().board });
    await expect(serving).rejects.toThrow('Cannot load the worker');
    expect(await command('keys', '*')).toBe('');
  });

  test('bad options are refused without showing a password', () => {
    expect(() => cluster({ url: 'http://:hunter2@host', queue })).toThrow(
      /^Expected `url` to be a redis:.* password$/,
    );
    expect(() => cluster({ url: 'redis://127.0.0.1', queue: 'a:b' })).toThrow(
      'Expected `queue` to be a name without ":", got \'a:b\'',
    );
  });
});
