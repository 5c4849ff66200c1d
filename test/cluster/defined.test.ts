import { join } from 'node:path';
import { expect, test } from 'vitest';
import { IMPORTS, printed, project, SHOW } from '../define/support.js';
import { queue, startServer } from '../support/cluster.js';
import { node } from '../support/process.js';
import { startRedis } from '../support/redis.js';

const program = (main: string) =>
  project({
    'main.mjs': `${IMPORTS} import { cluster, serve } from 'threadboard/cluster'; ${SHOW}
      export const double = defineWorker(import.meta, (n) => [n * 2, isMain]);
      const triple = defineWorker(import.meta, (n) => [n * 3, isMain]);
      const redis = { url: process.argv[2], queue: '${queue}' };
      if (isMain) { ${main} }`,
  });

test('`threadboard serve` runs the one defined worker that a module exports, and no other', async () => {
  const { url } = await startRedis();
  const cwd = program(
    `for (const worker of [double, triple]) await show(map(worker, [1], { engine: cluster(redis) }))`,
  );
  await startServer(url, { threads: 1, worker: [join(cwd, 'main.mjs')] });
  const { stdout, stderr } = await node(['main.mjs', url], { cwd });
  expect(stdout).toMatch(/^\[\[2,false\]\]\n.*runs another function: .*not `triple`"\n$/);
  expect(stderr).not.toContain('threadboard:');
});

test('`serve` takes a defined worker that is not exported', async () => {
  const { url } = await startRedis();
  const cwd = program(`const server = await serve(triple, { ...redis, concurrency: 1 });
    for (const worker of [triple, double]) await show(map(worker, [1], { engine: cluster(redis) }));
    await server.close();`);
  expect(await printed(cwd, 'main.mjs', url)).toEqual([
    [[3, false]],
    expect.stringContaining('runs another function'),
  ]);
});
