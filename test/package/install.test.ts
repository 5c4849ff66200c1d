import { hash } from 'node:crypto';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { programsOf, readPage } from '../support/docs.js';
import { folderWith, root, tempFolder } from '../support/files.js';
import { node } from '../support/process.js';
import { install, must, tarball } from './support.js';

/** A repository of the work tree as it stands, with nothing built. */
async function gitUrl() {
  const folder = tempFolder();
  const { stdout: files } = await must(
    'git',
    ['ls-files', '-z', '--cached', '--others', '--exclude-standard'],
    root,
  );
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

/** Does what the README says, with its own code and commands. */
async function followReadme(cwd: string) {
  const [{ name, code }] = programsOf('README.md');
  writeFileSync(join(cwd, name), code);
  expect((await must(process.execPath, [name], cwd)).stdout).toBe('[ 283146, 216816, 148933, 78498 ]\n');

  for (const [command] of readPage('README.md').matchAll(/^npx threadboard .*/gm))
    await must('sh', ['-c', command], cwd);
  expect(readFileSync(join(cwd, 'sums.csv'), 'utf8')).toContain(`${name},true,${hash('sha256', code)}`);
  expect(gunzipSync(readFileSync(join(cwd, `${name}.gz`))).toString()).toBe(code);
}

test.each([
  ['a tarball', tarball],
  ['a git URL', gitUrl],
])('installed from %s in an empty folder, the package works', async (_source, source) => {
  const cwd = folderWith({ 'package.json': '{}' });
  const installing = await install(cwd, await source());
  expect(installing.stdout + installing.stderr).not.toMatch(/script/i);
  await followReadme(cwd);

  const same = `import('threadboard').then(({ Board }) => console.log(Board === require('threadboard').Board))`;
  expect(await node(['-e', same], { cwd })).toMatchObject({ stdout: 'true\n', stderr: '' });

  const command = ['--no', 'threadboard', 'run', 'primes', '0:100'];
  expect((await must('npx', command, cwd)).stdout).toBe('{"index":0,"item":"0:100","ok":true,"value":25}\n');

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
