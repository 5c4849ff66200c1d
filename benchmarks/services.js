import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { ROOT } from './project.js';

const children = new Set();
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
});

/** Starts a program, which lasts as long as this one, and waits for it to say `ready`. */
async function start(command, args, ready) {
  const child = spawn(command, args);
  children.add(child);
  let said = '';
  await new Promise((resolve, reject) => {
    const hear = (text) => {
      said += text;
      if (said.includes(ready)) resolve();
    };
    for (const output of [child.stdout, child.stderr]) output.on('data', hear).unref();
    child.on('error', reject).on('exit', () => {
      children.delete(child);
      reject(new Error(`${command} ended before it was ready:\n${said}`));
    });
  });
  child.unref();
  return child;
}

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** A Redis on loopback, which stores nothing unless it is told to `SAVE`. */
export const startRedis = (port, folder) =>
  start('redis-server', ['--port', port, '--bind', '127.0.0.1', '--save', '', '--dir', folder], 'Ready');

export const startServer = (worker, { name, threads, url, queue, cli = join(ROOT, 'dist/cli.js') }) =>
  start(
    process.execPath,
    [cli, 'serve', worker, '--name', name, '-c', threads, '--redis', url, '--queue', queue],
    'Serving',
  );
