import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { map, Pool } from '../../src/index.js';
import { fixture, tempFolder } from '../support/files.js';
import { plainBoard, range, rejection, stage, TASKS } from '../support/pools.js';
import { node, until } from '../support/process.js';

test.each([
  ['an ES module', TASKS],
  ['a relative path', 'test/fixtures/tasks.js'],
  ['CommonJS', fixture('commonjs.cjs')],
  ['CommonJS that was compiled from ESM', fixture('compiled.cjs')],
  ['TypeScript in a path with a space', fixture('with space/typed.ts')],
  ['the .js URL of a TypeScript file', pathToFileURL(fixture('with space/typed.js'))],
])('%s runs', async (_kind, worker) => {
  expect(await map(worker, [1, 2], { board: plainBoard().board })).toEqual([2, 4]);
});

test('a CommonJS caller runs a named CommonJS export', async () => {
  const code = `require('threadboard').map('test/fixtures/commonjs.cjs', [1, 2], { name: 'triple' }).then(console.log)`;
  expect(await node(['-e', code])).toMatchObject({ code: 0, stdout: '[ 3, 6 ]\n' });
});

test.each([
  ['is missing', undefined, 'there is no such file'],
  [
    'lacks the export',
    'export const other = () => {}',
    'it has no default export that is a function (it has other)',
  ],
  ['throws on import', 'throw new Error("no config")', 'no config'],
  ['exits on import', 'process.exit(4)', 'it exited with code 4'],
  [
    'throws in setup',
    'export default () => {}; export function setup() { throw new Error("no model") }',
    'its `setup` failed: no model',
  ],
])('a worker that %s gives one error with the file and the cause', async (_fault, source, cause) => {
  const { folder, trace, traced } = stage();
  const file = join(folder, 'worker.mjs');
  const count = `import { appendFileSync } from 'node:fs'; appendFileSync(${JSON.stringify(trace)}, 'load\\n');`;
  if (source) writeFileSync(file, count + source);
  await using pool = new Pool(file, { concurrency: 2, board: plainBoard().board });
  const error = await rejection(pool.map(range(100), { retries: 3 }));
  expect(error.message).toBe(`Cannot load the worker ${file}: ${cause}`);
  expect(await rejection(pool.run(1))).toBe(error);
  expect(traced().length).toBeLessThanOrEqual(2);
});

test('workerData that cannot be cloned is named', async () => {
  const options = { workerData: { callback() {} }, board: plainBoard().board };
  await expect(map(fixture('tidy.js'), [{}], options)).rejects.toThrow(
    '`workerData` cannot pass between threads',
  );
});

describe('setup and teardown', () => {
  function tidyMap(items: object[], options = {}) {
    const [folder, { trace, traced }] = [tempFolder(), stage()];
    const settings = { concurrency: 2, workerData: { folder, trace }, board: plainBoard().board, ...options };
    return { mapping: map(fixture('tidy.js'), items, settings), left: () => readdirSync(folder), traced };
  }

  test('run once for each thread', async () => {
    const { mapping, left, traced } = tidyMap(range(50).map(() => ({})));
    await mapping;
    expect([traced(), left()]).toEqual([['setup', 'setup'], []]);
  });

  test('run for each replacement thread', async () => {
    const { mapping, left, traced } = tidyMap(
      range(6).map(() => ({})),
      { concurrency: 1, maxItemsPerThread: 2 },
    );
    await mapping;
    expect([traced().length, left()]).toEqual([3, []]);
  });

  test('leave nothing after a failure', async () => {
    const { mapping, left } = tidyMap([{ end: 'throw' }, { end: 'poll' }]);
    await rejection(mapping);
    expect(left()).toEqual([]);
  });

  test('leave nothing after a graceful cancel', async () => {
    const controller = new AbortController();
    const { mapping, left } = tidyMap([{ end: 'poll' }, { end: 'listen' }], { signal: controller.signal });
    await until(() => left().length === 2);
    controller.abort();
    await rejection(mapping);
    expect(left()).toEqual([]);
  });
});
