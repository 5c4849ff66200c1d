import { describe, expect, test } from 'vitest';
import { processes } from '../../src/index.js';
import { FRAGILE, fragilePool, fragileStage } from '../support/fragile.js';
import { range, TASKS } from '../support/pools.js';
import { node, run, script } from '../support/process.js';

const LINUX = process.platform === 'linux';

const withLimit = (limit: string, code: string) =>
  run('sh', [
    '-c',
    `ulimit ${limit} && exec "$@"`,
    'sh',
    process.execPath,
    ...script(`import { map, processes } from 'threadboard'; ${code}`),
  ]);

describe.runIf(LINUX)('with few file descriptors', () => {
  test.each(['undefined', 'processes()'])(
    'the engine %s runs fewer workers, and says so once',
    async (engine) => {
      const item = JSON.stringify({ trace: fragileStage().trace, ms: 5 });
      const options = `{ name: 'act', concurrency: 60, batchSize: 1, engine: ${engine}, board: { mode: 'silent' } }`;
      const call = `map(${JSON.stringify(TASKS)}, new Array(60).fill(${item}), ${options})`;
      const { stdout, stderr } = await withLimit('-n 72', `console.log(JSON.stringify(await ${call}))`);
      expect(stderr).toMatch(
        /^threadboard: running \d of 60 workers for now, because file descriptors .*`ulimit -n`\n$/,
      );
      expect(JSON.parse(stdout)).toEqual(range(60));
    },
  );

  test('a process that cannot be started is a clear error, and starts once descriptors are freed', async () => {
    const { stdout } = await withLimit(
      '-n 64',
      `import { closeSync, openSync } from 'node:fs';
      const start = () => map(${JSON.stringify(TASKS)}, [1], { engine: processes(), board: { mode: 'silent' } });
      await start();
      const held = [];
      try { for (;;) held.push(openSync('/dev/null')); } catch {}
      const messages = [];
      for (let result; !result; closeSync(held.pop())) result = await start().catch((error) => void messages.push(error.message));
      console.log(JSON.stringify(messages));`,
    );
    const messages: string[] = JSON.parse(stdout);
    expect(messages).not.toEqual([]);
    expect(messages.filter((message) => !message.includes('too many open files'))).toEqual([]);
  });
});

describe('the stack of a process', () => {
  test('is as deep as that of a thread, and overflows with a RangeError', async () => {
    const { pool } = fragilePool({ engine: processes(), concurrency: 1, name: 'recurse' });
    expect(await pool.map([30_000, 1e8])).toEqual([30_000, 'RangeError']);
  });

  test.runIf(LINUX)("can be larger than the system's default", async () => {
    const resourceLimits = { stackSizeMb: 64 };
    const { pool } = fragilePool({ engine: processes(), concurrency: 1, name: 'recurse', resourceLimits });
    expect(await pool.map([400_000, 1e8])).toEqual([400_000, 'RangeError']);
  });

  test.runIf(LINUX)('is never more than the system allows', async () => {
    const workerData = { folder: fragileStage().folder };
    const options = {
      name: 'recurse',
      workerData,
      resourceLimits: { stackSizeMb: 64 },
      board: { mode: 'silent' },
    };
    const call = `map(${JSON.stringify(FRAGILE)}, [1e8], { ...${JSON.stringify(options)}, engine: processes() })`;
    expect(await withLimit('-s 2048', `console.log(await ${call})`)).toMatchObject({
      stdout: "[ 'RangeError' ]\n",
      stderr:
        'threadboard: `resourceLimits.stackSizeMb` is 64, but the system allows a process only 2 MiB of stack\n',
    });
  });
});

test.each([
  ['a flag', ['--max-old-space-size=512'], {}],
  ['NODE_OPTIONS', [], { NODE_OPTIONS: '--no-deprecation --max-old-space-size=512' }],
])("a heap size in %s overrides a thread's resourceLimits, with a warning", async (_where, flags, env) => {
  const options = { resourceLimits: { maxOldGenerationSizeMb: 32 }, board: { mode: 'silent' } };
  const code = `import { map } from 'threadboard'; await map(${JSON.stringify(TASKS)}, [1], ${JSON.stringify(options)})`;
  expect((await node([...flags, ...script(code)], { env })).stderr).toBe(
    'threadboard: `resourceLimits.maxOldGenerationSizeMb` has no effect, because --max-old-space-size=512 applies to every thread. Remove that flag, or use `processes()`\n',
  );
});
