import { expect, test } from 'vitest';
import { tempFolder } from '../support/files.js';
import { node, script } from '../support/process.js';

test('the journal is loaded when a batch first uses one', async () => {
  const code = `import { createRequire } from 'node:module'; import { mapAsync } from 'threadboard';
    const isLoaded = () => Object.keys(createRequire(import.meta.url).cache).some((file) => file.endsWith('journal.cjs'));
    for (const journal of [undefined, process.env.FOLDER + '/journal']) {
      await mapAsync((n) => n, [1], { journal });
      console.log(isLoaded());
    }`;
  expect((await node(script(code), { env: { FOLDER: tempFolder() } })).stdout).toBe('false\ntrue\n');
});
