import { onTestFinished } from 'vitest';
import { cluster, serve } from '../../src/cluster/index.js';
import { map } from '../../src/index.js';
import { testEngine } from '../pool/contract.js';
import { plainBoard, TASKS } from '../support/pools.js';
import { startRedis } from '../support/redis.js';

testEngine(
  async (name, items, options) => {
    const place = { url: (await startRedis()).url, queue: 'tasks' };
    const server = await serve(TASKS, { ...place, name, concurrency: 2, board: plainBoard().board });
    onTestFinished(() => server.close());
    return map(TASKS, items, { name, engine: cluster(place), ...options });
  },
  { isolated: true },
);
