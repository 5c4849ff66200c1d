import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { timed } from '../common.js';

/** Times a whole process that sums the readings by key, and checks its sums. */
async function measure(program, folder, { data }) {
  const [input, output] = [`${data}/readings.txt`, `${folder}/sums.json`];
  const args = [fileURLToPath(new URL(`../programs/${program}`, import.meta.url)), input, output];
  const { ms, result } = await timed(() => spawnSync(process.execPath, args, { stdio: 'inherit' }));
  assert.equal(result.status, 0);
  const [sums, expected] = [output, `${input}.expected`].map((path) =>
    JSON.parse(readFileSync(path, 'utf8')),
  );
  assert.deepEqual(sums, expected);
  return { ms };
}

export const script = (folder, context) => measure('sum-script.js', folder, context);
export const parts = (folder, context) => measure('sum-parts.js', folder, context);
