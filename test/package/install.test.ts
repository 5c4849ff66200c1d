import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { root, tempFolder } from '../support/files.js';
import { node, run } from '../support/process.js';

async function must(command: string, args: string[], cwd: string) {
  const result = await run(command, args, { cwd });
  expect(result, `${command} ${args.join(' ')}`).toMatchObject({ code: 0 });
  return result.stdout;
}

async function tarball() {
  const folder = tempFolder();
  await must('npm', ['pack', '--pack-destination', folder], root);
  return join(folder, readdirSync(folder)[0]);
}

/** A repository of the work tree as it stands, with nothing built. */
async function gitUrl() {
  const folder = tempFolder();
  const files = await must('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], root);
  for (const file of files.split('\0').slice(0, -1)) cpSync(join(root, file), join(folder, file));
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  for (const args of [['init'], ['add', '.'], [...author, 'commit', '-m', 'test']])
    await must('git', args, folder);
  return `git+${pathToFileURL(folder)}`;
}

const TYPED_PROGRAM = `
  import { map } from 'threadboard';
  import { cluster } from 'threadboard/cluster';
  import type primes from 'threadboard/workers/primes';
  export const counts: number[] = await map<typeof primes>('', ['0:9'], { engine: cluster({ url: '', queue: '' }) });`;

test.each([
  ['a tarball', tarball],
  ['a git URL', gitUrl],
])('installed from %s in an empty folder, the package works', async (_source, source) => {
  const cwd = tempFolder();
  writeFileSync(join(cwd, 'package.json'), '{}');
  await must('npm', ['install', '--no-audit', '--prefer-offline', await source()], cwd);

  const readme = readFileSync(join(root, 'README.md'), 'utf8');
  for (const [, code, name] of readme.matchAll(/```js\n(\/\/ (\w+\.mjs).*?)```/gs))
    writeFileSync(join(cwd, name), code);
  expect(await must(process.execPath, ['main.mjs'], cwd)).toBe('[ 216816, 196033, 189640, 185571 ]\n');

  const same = `import('threadboard').then(({ Board }) => console.log(Board === require('threadboard').Board))`;
  expect(await node(['-e', same], { cwd })).toMatchObject({ stdout: 'true\n', stderr: '' });

  const command = ['--no', 'threadboard', 'run', 'primes', '0:100'];
  expect(await must('npx', command, cwd)).toBe('{"index":0,"item":"0:100","ok":true,"value":25}\n');

  const withoutPeers = await node(
    ['-e', `require('threadboard/cluster').cluster({ url: 'redis://127.0.0.1', queue: 'q' })`],
    { cwd },
  );
  expect(withoutPeers.stderr).toContain('npm install bullmq ioredis');

  writeFileSync(join(cwd, 'typed.mts'), TYPED_PROGRAM);
  const types = ['--typeRoots', join(root, 'node_modules/@types'), '--types', 'node'];
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022', ...types];
  await must(join(root, 'node_modules/.bin/tsc'), [...flags, 'typed.mts'], cwd);
});
