import { onTestFinished } from 'vitest';
import { cluster, serve } from '../../src/cluster/index.js';
import { map } from '../../src/index.js';
import { type MapTasks, testEngine } from '../engines/contract.js';
import { testPlainLoop } from '../engines/plain-loop.js';
import { plainBoard, TASKS } from '../support/pools.js';
import { startRedis } from '../support/redis.js';

/** The URL of a Redis with a server of each export that the test has used. */
const served = new Map<string, string>();

async function startServing(name: string) {
  const { url } = await startRedis();
  const server = await serve(TASKS, { url, queue: name, name, concurrency: 2, board: plainBoard().board });
  served.set(name, url);
  onTestFinished(() => {
    served.delete(name);
    return server.close();
  });
  return url;
}

const mapTasks: MapTasks = async (name, items, options) => {
  const url = served.get(name) ?? (await startServing(name));
  return map(TASKS, items, { name, engine: cluster({ url, queue: name }), ...options });
};

testEngine(mapTasks, { isolated: true });
testPlainLoop(mapTasks, { runs: 100 });
