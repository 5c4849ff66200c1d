import { cluster } from '../../src/cluster/index.js';
import { map } from '../../src/index.js';
import { startThreadboard } from './cli.js';
import { plainBoard, TASKS } from './pools.js';
import { until } from './process.js';
import type { startRedis } from './redis.js';

export const queue = 'tasks';

export async function startServer(
  url: string,
  { threads = 2, worker = [TASKS, '--name', 'act'], env = {} } = {},
) {
  const server = startThreadboard(
    ['serve', ...worker, '--redis', url, '--queue', queue, '-c', `${threads}`],
    { env },
  );
  const serving = () => server.output.stderr.includes('Serving');
  await until(() => serving() || server.child.exitCode !== null);
  if (!serving()) throw new Error(`The server did not start:\n${(await server.ended).stderr}`);
  return server;
}

export function call(url: string, items: unknown[], options = {}) {
  const { board, lines } = plainBoard();
  const results = map(TASKS, items, { engine: cluster({ url, queue }), name: 'act', board, ...options });
  return {
    results,
    board,
    lines,
    total: () => board.snapshot().findLast(({ prefix }) => prefix === 'total'),
  };
}

/** How many chunks wait in the queue, as Redis prints it. */
export const queued = (redis: Awaited<ReturnType<typeof startRedis>>) =>
  redis.command('llen', `threadboard:v1:${queue}:wait`);

/** The keys in Redis, apart from the few of fixed size that a queue keeps. */
export async function leftovers(redis: Awaited<ReturnType<typeof startRedis>>) {
  const keys = (await redis.command('keys', '*')).split('\n');
  return keys.filter((key) => !/:(meta|id|events|marker|stalled-check|servers)$/.test(key));
}

export const troubles = (text: string) => text.split('\n').filter((line) => line.includes('Trouble with'));
