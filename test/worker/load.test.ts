import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadWorker } from '../../src/worker/load.js';
import { folderWith } from '../support/files.js';
import { runProject } from '../typescript/support.js';

describe('a promise of the function', () => {
  test.each([
    ['w.mjs', 'export default Promise.resolve((n) => n * 2)'],
    ['w.cjs', 'module.exports = (async () => (n) => n * 2)()'],
    ['w.ts', 'module.exports = Promise.resolve((n: number) => n * 2)'],
  ])('runs from %s', async (name, source) => {
    expect(await runProject({ [name]: source }).result).toBe(4);
  });

  test('that rejects is a worker that does not load', async () => {
    const { worker, result } = runProject({
      'w.mjs': `export default Promise.reject(new Error('no model'))`,
    });
    await expect(result).rejects.toThrow(`Cannot load the worker ${worker}: no model`);
  });
});

test('`find` gives another export, or says which there are', async () => {
  const source = 'export default () => 1; export const late = Promise.resolve(() => 2), size = 3';
  const module = await loadWorker(join(folderWith({ 'w.mjs': source }), 'w.mjs'), 'default');
  expect(((await module.find('late')) as () => number)()).toBe(2);
  await expect(module.find('size')).rejects.toThrow('it has no exported function "size" (it has default)');
});
