import { expect, test } from 'vitest';
import { map } from '../../src/index.js';
import { COUNT, items, optionsFor } from '../fixtures/interrupted.js';
import { fixture, tempFolder } from '../support/files.js';
import { range } from '../support/pools.js';
import { node } from '../support/process.js';

const PROGRAM = fixture('interrupted.js');
const CALLBACKS =
  'expand label transfer retryDelay onMessage onProgress key inputs iterator reader layout stream'.split(' ');

async function expectRightResults(folder: string, callback: string) {
  const results = await map(PROGRAM, items(), { ...optionsFor(folder, callback), keep: 'failed' });
  expect(results, callback).toEqual(range(COUNT).map((n) => `result ${n}`));
}

test.each(CALLBACKS)('after `process.exit` in %s, a journal holds only right results', async (callback) => {
  const folder = tempFolder();
  const ended = await node([PROGRAM, folder, 'exit', callback]);
  await expectRightResults(folder, callback);
  expect(ended).toMatchObject({ code: 7, stdout: `${callback}\n` });
});

test('the same holds in processes', async () => {
  const folder = tempFolder();
  const ended = await node([PROGRAM, folder, 'exit', 'expand'], { env: { IN_PROCESSES: '1' } });
  await expectRightResults(folder, 'expand');
  expect(ended).toMatchObject({ code: 7, stdout: 'expand\n' });
});

test('after a throw in any callback, the batch ends and has given only right results', async () => {
  const folder = tempFolder();
  const { code, stdout } = await node([PROGRAM, folder, 'throw', ...CALLBACKS], { timeout: 60_000 });
  expect([code, stdout.trim().split('\n')]).toEqual([0, CALLBACKS]);
  for (const callback of CALLBACKS) await expectRightResults(folder, callback);
});
