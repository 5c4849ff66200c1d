import { test } from 'vitest';
import { expectToRun, programsOf } from '../support/docs.js';
import { startRedis } from '../support/redis.js';

test.each(programsOf('docs/cluster.md'))('the program at $place runs, given a Redis', async (program) => {
  const { url } = await startRedis();
  await expectToRun({ ...program, code: program.code.replaceAll('redis://localhost:6379', url) });
});
