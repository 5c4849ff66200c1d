import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { tempFolder } from './files.js';
import { run, start, until } from './process.js';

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
  await Promise.race([until(() => output.stdout.includes('Ready to accept')), ended]);
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    command: async (...words: string[]) =>
      (await run('redis-cli', ['-p', `${port}`, ...words])).stdout.trim(),
    kill: () => child.kill('SIGKILL') && ended,
  };
}

/** Stands between a client and Redis, so that a test can cut their connections. */
export async function startProxy(redisPort: number) {
  const sockets = new Set<Socket>();
  const server = createServer((client) => {
    const upstream = connect(redisPort, '127.0.0.1');
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from.setNoDelay().on('error', () => to.destroy()));
      from.pipe(to);
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const drop = () => {
    for (const socket of sockets) socket.destroy();
    sockets.clear();
  };
  onTestFinished(() => {
    drop();
    server.close();
  });
  return {
    url: `redis://127.0.0.1:${(server.address() as AddressInfo).port}`,
    drop,
    /** Leaves the connections open, but passes nothing more over them. */
    freeze() {
      for (const socket of sockets) socket.unpipe();
    },
  };
}
