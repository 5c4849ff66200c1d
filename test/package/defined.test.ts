import { expect, test } from 'vitest';
import { folderWith } from '../support/files.js';
import { install, must, project, tarball } from './support.js';

const PROGRAM = `import { defineWorker, isMain, map, processes } from 'threadboard';
  import _ from 'lodash';
  enum Step { One = 1 }
  const add = defineWorker<number, number>(import.meta, (n) => _.sum([n, Step.One])), negate = defineWorker(import.meta, (n: number) => -n);
  async function main() {
    console.log(JSON.stringify([await map(add, [1]), await map(negate, [1], { engine: processes() })]));
  }
  if (isMain) main();`;

test('a one-file program runs under tsx, as an ES module and as CommonJS', async () => {
  const cwd = folderWith({ 'main.ts': PROGRAM }, project());
  await install(cwd, tarball(), 'tsx@4', 'lodash@4');
  for (const type of ['module', 'commonjs']) {
    folderWith({ 'package.json': JSON.stringify({ type }) }, cwd);
    const { stdout } = await must(process.execPath, ['node_modules/tsx/dist/cli.mjs', 'main.ts'], cwd);
    expect(stdout).toBe('[[2],[-1]]\n');
  }
});
