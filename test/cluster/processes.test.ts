import { expect, test } from 'vitest';
import { call, startServer } from '../support/cluster.js';
import { fixture } from '../support/files.js';
import { rejection } from '../support/pools.js';
import { startRedis } from '../support/redis.js';

test('a server with --processes outlives a crash, which fails one item', async () => {
  const { url } = await startRedis();
  await startServer(url, { worker: [fixture('in-process.js'), '--name', 'crash', '--processes'] });
  const items = [{}, { how: 'kill' }, {}];
  const { errors, results } = await rejection(
    call(url, items, { name: 'crash', stopOnError: false }).results,
  );
  expect(errors).toMatchObject([{ index: 1, kind: 'crashed', cause: { signal: 'SIGKILL' } }]);
  expect(results).toEqual([0, undefined, 2]);
});
