import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { tempFolder } from './files.js';
import { run, start, until } from './process.js';
import { openProxy } from './proxy.js';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A real Redis on a loopback port, which stores nothing and lasts as long as the test. */
export async function startRedis(settings: string[] = [], given?: number) {
  const port = given ?? (await freePort());
  const args = ['--port', `${port}`, '--bind', '127.0.0.1', '--save', '', '--dir', tempFolder(), ...settings];
  const { child, output, ended } = start('redis-server', args);
  const ready = () => output.stdout.includes('Ready to accept');
  await until(() => ready() || child.exitCode !== null);
  if (!ready()) throw new Error(`Redis did not start:\n${output.stdout}${output.stderr}`);
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    command: async (...words: string[]) =>
      (await run('redis-cli', ['-p', `${port}`, ...words])).stdout.trim(),
    kill: () => child.kill('SIGKILL') && ended,
  };
}

export async function startProxy(redisPort: number, link?: { delayMs?: number; bytesPerSecond?: number }) {
  const proxy = await openProxy(redisPort, link);
  onTestFinished(proxy.close);
  return proxy;
}

/** A Redis that also listens for TLS, with a certificate of its own for `names`. */
export async function startTlsRedis(names: string, settings: string[] = []) {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(tempFolder(), name));
  const request = `req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=${names}`;
  await run('openssl', [...request.split(' '), '-keyout', key, '-out', cert]);
  const tlsPort = await freePort();
  const files = ['--tls-key-file', key, '--tls-cert-file', cert];
  const redis = await startRedis([
    '--tls-port',
    `${tlsPort}`,
    ...files,
    '--tls-auth-clients',
    'no',
    ...settings,
  ]);
  return { ...redis, tlsPort, key, cert };
}

/** Resolves once it has a copy of the primary's data. */
export async function startReplica(primary: Awaited<ReturnType<typeof startRedis>>) {
  await primary.command('config', 'set', 'repl-diskless-sync-delay', '0');
  const replica = await startRedis(['--replicaof', '127.0.0.1', `${primary.port}`]);
  await until(async () => (await replica.command('info', 'replication')).includes('master_link_status:up'));
  return replica;
}

/** Resolves with its port, once it knows of a replica to promote. */
export async function startSentinel(name: string, primaryPort: number) {
  const port = await freePort();
  const file = join(tempFolder(), 'sentinel.conf');
  const settings = [
    `port ${port}`,
    'bind 127.0.0.1',
    `dir ${dirname(file)}`,
    `sentinel monitor ${name} 127.0.0.1 ${primaryPort} 1`,
    `sentinel down-after-milliseconds ${name} 2000`,
    `sentinel failover-timeout ${name} 3000`,
  ];
  writeFileSync(file, `${settings.join('\n')}\n`);
  const { output } = start('redis-server', [file, '--sentinel']);
  await until(() => output.stdout.includes('+slave'));
  return port;
}
