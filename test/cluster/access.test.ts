import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, connect } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { type ClusterOptions, cluster, serve } from '../../src/cluster/index.js';
import { map } from '../../src/index.js';
import { threadboard } from '../support/cli.js';
import { call, leftovers, queue, queued, startServer } from '../support/cluster.js';
import { root } from '../support/files.js';
import { plainBoard, rejection, stage, TASKS } from '../support/pools.js';
import { until } from '../support/process.js';
import { freePort, startRedis, startTlsRedis } from '../support/redis.js';

async function redisWithUser(rules: string) {
  const redis = await startRedis();
  const allow = (more: string) => redis.command('acl', 'setuser', 'app', ...more.split(/\s+/));
  expect(await allow(`on >secret ${rules}`)).toBe('OK');
  return { ...redis, allow, userUrl: redis.url.replace('//', '//app:secret@') };
}

const serveHere = (place: ClusterOptions) =>
  serve(TASKS, { ...place, name: 'act', concurrency: 1, board: plainBoard().board });

describe("a user's rights", () => {
  test('+@all -@dangerous is enough, and nothing is said of INFO', async () => {
    const { url, userUrl } = await redisWithUser('~* +@all -@dangerous');
    const server = await startServer(userUrl);
    expect(await call(userUrl, [{}, {}]).results).toEqual([0, 1]);
    server.child.kill('SIGTERM');
    expect(await server.ended).toMatchObject({
      code: 0,
      stderr: `Serving tasks at ${url} with 2 threads\nStopped serving tasks after 2 items\n`,
    });
  });

  test("the manual's least ACL is enough for large items, a dead server and a cancelled batch", async () => {
    const manual = readFileSync(join(root, 'docs/cluster.md'), 'utf8');
    const redis = await redisWithUser(/>secret (.*?)\n```/s.exec(manual)?.[1] as string);
    const controller = new AbortController();
    const cancelled = call(redis.userUrl, [{}], { signal: controller.signal });
    await until(async () => (await queued(redis)) === '1');
    controller.abort();
    await rejection(cancelled.results);

    const { gate, open, trace, traced } = stage();
    const value = 'x'.repeat(200_000);
    const doomed = await startServer(redis.userUrl);
    const { results } = call(redis.userUrl, [{ gate, trace, value }, {}]);
    await until(() => traced().length === 1);
    doomed.child.kill('SIGKILL');
    await startServer(redis.userUrl);
    open();
    expect(await results).toEqual([value, 1]);
    await expect.poll(() => leftovers(redis)).toEqual([]);
    const refused = (await redis.command('acl', 'log')).matchAll(/^object\n(.*)/gm);
    expect([...refused].map(([, name]) => name).filter((name) => !/^(info|client)/.test(name))).toEqual([]);
  });

  test.each([
    ['~* +@all -time -rpoplpush', 'it refuses TIME, RPOPLPUSH, which the cluster needs'],
    ['~* +@all -@blocking', 'it refuses BZPOPMIN, XREAD, which the cluster needs'],
    ['~* +@all -evalsha', 'it refuses EVALSHA, which the cluster needs'],
    ['~* +@all -@scripting', /NOPERM .* 'eval' command/],
    ['~other:* +@all', /NOPERM .* keys?/],
  ])('with %s, a caller and a server say what is refused', async (rules, message) => {
    const { userUrl, command } = await redisWithUser(rules);
    await expect(call(userUrl, [{}]).results).rejects.toThrow(message);
    await expect(serveHere({ url: userUrl, queue })).rejects.toThrow(message);
    expect(await command('keys', '*')).toBe('');
  });

  test('a command that Redis lacks is named too', async () => {
    const { url } = await startRedis(['--rename-command', 'TIME', '']);
    await expect(call(url, [{}]).results).rejects.toThrow('it refuses TIME, which');
  });

  test('so is one that only the reading of replies needs', async () => {
    const { userUrl } = await redisWithUser('~* +@all -xdel');
    await startServer(userUrl);
    const { results } = call(userUrl, [{ end: 'listen', log: 'a reply' }]);
    await expect(results).rejects.toThrow(/^Cannot use Redis at .*NOPERM .* 'xdel'/);
  });

  test('a right that is taken away fails the batch', async () => {
    const { url, userUrl, allow } = await redisWithUser('~* +@all');
    const { results, total } = call(userUrl, [{}]);
    await until(() => total()?.summary === 'waiting for a server');
    const [{ message }] = await Promise.all([rejection<Error>(results), allow('-time')]);
    expect(message).toBe(`Cannot use Redis at ${url}: it refuses TIME, which the cluster needs`);
  });

  test('a right that is taken away stops a server, with one error', async () => {
    const { url, userUrl, allow } = await redisWithUser('~* +@all');
    const server = await startServer(userUrl);
    await allow('-rpoplpush');
    const { code, stderr } = await server.ended;
    expect([code, ...stderr.split('\n').slice(1, -1)]).toEqual([
      2,
      `Cannot use Redis at ${url}: it refuses RPOPLPUSH, which the cluster needs`,
      'Stopped serving tasks after 0 items',
    ]);
  });

  test('a server that may ask warns of a Redis that evicts keys', async () => {
    const { url } = await startRedis(['--maxmemory-policy', 'volatile-lru']);
    expect((await startServer(url)).output.stderr).toContain('its maxmemory-policy is volatile-lru');
  });
});

test('one shard in cluster mode asks for a queue in braces, and then works', async () => {
  const { url, command } = await startRedis([
    '--cluster-enabled',
    'yes',
    '--cluster-port',
    `${await freePort()}`,
  ]);
  await command('cluster', 'addslotsrange', '0', '16383');
  await until(async () => (await command('cluster', 'info')).includes('cluster_state:ok'));
  await expect(call(url, [{}]).results).rejects.toThrow('In cluster mode, name the queue {tasks}');

  const place = { url, queue: '{tasks}' };
  const server = await serveHere(place);
  onTestFinished(() => server.close());
  const value = 'x'.repeat(200_000);
  expect(await call(url, [{}, { value }], { engine: cluster(place) }).results).toEqual([0, value]);
});

describe('passwords', () => {
  test('one with a space works, and is not printed', async () => {
    const { url } = await startRedis(['--requirepass', 'two words']);
    const secret = url.replace('//', '//default:two words@');
    const server = await startServer(secret);
    expect(await call(secret, [{}]).results).toEqual([0]);
    expect(server.output.stderr).toBe(`Serving tasks at ${url} with 2 threads\n`);
  });

  test.each([
    ['app:hunter2 hunter2@HOST', 'ECONNREFUSED'],
    ['app:hunter2@hunter2@HOST', 'ECONNREFUSED'],
    ['app:hunter2\nhunter2@HOST', 'ECONNREFUSED'],
    ['HOST?password=hunter2 @hunter2', 'ECONNREFUSED'],
    ['app:hunter2%hunter2@HOST', 'a raw "%" in its user or password: write it as %25'],
    ['app:hunter2/hunter2@HOST', 'may hold a password'],
    ['HOST/hunter2@HOST', 'write them as %2F'],
    ['HOST#hunter2@HOST', 'write them as %2F'],
    ['HOST?hunter2=hunter2@HOST', 'write them as %2F'],
  ])('%j shows in no error', async (rest, message) => {
    const url = `redis://${rest.replaceAll('HOST', `127.0.0.1:${await freePort()}`)}`;
    const attempt = async () => {
      const engine = cluster({ url, queue, connection: { connectTimeout: 300 } });
      await map(TASKS, [0], { engine, board: plainBoard().board });
    };
    const error = await rejection<Error>(attempt());
    expect(error.message).toMatch(
      message === 'ECONNREFUSED' ? /^Cannot connect to Redis at redis:/ : message,
    );
    expect(inspect(error)).not.toContain('hunter2');
  });

  test('nor does one in the wrong place', async () => {
    const url = 'redis://app:hunter2 hunter2@127.0.0.1:1';
    const mistakes = [
      () => cluster(url as never),
      () => cluster({ url, queue: url }),
      () => cluster({ url, queue: new URL(url) as never }),
      () => cluster({ queue, connection: url as never }),
      () => map(TASKS, [], { engine: { url, queue } as never }),
      () => map(TASKS, [], { engine: { connection: { password: 'hunter2' } } as never }),
    ];
    const errors = await Promise.all(mistakes.map((mistake) => rejection((async () => mistake())())));
    const commands = [
      ['run', 'primes', `--rediss=${url}`],
      ['serve', url, '--redis', url, '--queue', queue],
      [url],
    ];
    const outputs = await Promise.all(commands.map((args) => threadboard(args)));
    expect(outputs.map(({ code }) => code)).toEqual([2, 2, 2]);
    expect(inspect([errors, outputs])).not.toContain('hunter2');
  });

  test('nor one that Redis repeats', async () => {
    const { url } = await startRedis(['AUTH', 'HELLO'].flatMap((name) => ['--rename-command', name, '']));
    const error = await rejection<Error>(call(url.replace('//', '//:hunter2@'), [{}]).results);
    expect(error.message).toMatch(/unknown command 'auth'$/i);
  });
});

describe("ioredis's options", () => {
  test('a private certificate is set in code, and a host name is sent as SNI', async () => {
    const { port, key, cert } = await startTlsRedis('DNS:localhost,IP:127.0.0.1');
    const names = new Set();
    const ca = readFileSync(cert);
    const front = createServer({ key: readFileSync(key), cert: ca }, (client) => {
      names.add(client.servername);
      const upstream = connect(port, '127.0.0.1').on('error', () => client.destroy());
      client.on('error', () => upstream.destroy());
      client.pipe(upstream).pipe(client);
    }).listen(0, '127.0.0.1');
    onTestFinished(() => void front.close());
    await once(front, 'listening');
    const frontPort = (front.address() as AddressInfo).port;

    const namesSentBy = async (place: Omit<ClusterOptions, 'queue'>) => {
      names.clear();
      const server = await serveHere({ ...place, queue });
      expect(
        await map(TASKS, [{}], {
          name: 'act',
          engine: cluster({ ...place, queue }),
          board: plainBoard().board,
        }),
      ).toEqual([0]);
      await server.close();
      return [...names];
    };
    const connection = { tls: { ca }, family: 4 };
    expect(await namesSentBy({ url: `rediss://localhost:${frontPort}`, connection })).toEqual(['localhost']);
    expect(await namesSentBy({ connection: { ...connection, port: frontPort } })).toEqual(['localhost']);
    expect(await namesSentBy({ url: `rediss://127.0.0.1:${frontPort}`, connection })).toEqual([false]);
  });

  test('a database that Redis lacks is an error, not database 0', async () => {
    const { url } = await startRedis();
    await expect(call(`${url}/99`, [{}]).results).rejects.toThrow('DB index is out of range');
  });

  test('those that would defeat recovery are refused', () => {
    expect(() => cluster({ queue, connection: { keyPrefix: 'app:' } })).toThrow(
      "Expected `connection.keyPrefix` to be left out, as the cluster sets it, got 'app:'",
    );
    expect(() => cluster({ queue, connection: { maxRetriesPerRequest: null } })).not.toThrow();
    expect(() => cluster({ queue })).toThrow(
      'Expected `url` to be a redis:// or rediss:// URL, got undefined',
    );
  });
});
