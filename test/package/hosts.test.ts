import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith, root, tempFolder } from '../support/files.js';
import { node } from '../support/process.js';
import { installed, must, project, SMOKE, smoke, tarball, tool } from './support.js';

test('pnpm, whose node_modules holds only what a package names', async () => {
  const [cwd, pnpm] = [project(), await tool('pnpm', '10', 'bin/pnpm.cjs')];
  await must(
    process.execPath,
    [pnpm, 'add', '--config.hoist=false', '--store-dir', tempFolder(), tarball()],
    cwd,
  );
  await smoke(cwd, [process.execPath, 'main.mjs']);
});

test("Yarn's Plug'n'Play, which has no node_modules", async () => {
  const [cwd, yarn] = [project(), await tool('@yarnpkg/cli-dist', '4', 'bin/yarn.js')];
  // Yarn does not read npm's settings.
  const npmSetting = async (name: string) => (await must('npm', ['config', 'get', name], root)).stdout.trim();
  const [registry, certificates] = [await npmSetting('registry'), await npmSetting('cafile')];
  const settings = {
    nodeLinker: 'pnp',
    enableTelemetry: false,
    globalFolder: tempFolder(),
    npmRegistryServer: registry.replace(/\/$/, ''),
    httpsCaFilePath: certificates === 'null' ? undefined : certificates,
  };
  folderWith({ '.yarnrc.yml': JSON.stringify(settings), 'yarn.lock': '' }, cwd);
  await must(process.execPath, [yarn, 'add', `threadboard@file:${tarball()}`], cwd);
  expect(existsSync(join(cwd, 'node_modules'))).toBe(false);
  await smoke(cwd, [process.execPath, yarn, 'node', 'main.mjs']);
});

test.runIf(process.platform === 'linux' && process.arch === 'x64').each([
  ['Bun', ['@oven/bun-linux-x64', '1', 'bin/bun'], [], ['processes']],
  ['Deno', ['@deno/linux-x64-glibc', '2', 'deno'], ['run', '-A'], ['processes']],
])('%s', async (_name, [name, version, file], args, lacks) => {
  const expected = Object.fromEntries(Object.entries(SMOKE).filter(([check]) => !lacks.includes(check)));
  await smoke(await installed(), [await tool(name, version, file), ...args, 'main.mjs'], expected);
});

const bundle = (cwd: string, entry: string, ...flags: string[]) =>
  must(join(root, 'node_modules/.bin/esbuild'), [entry, '--bundle', '--platform=node', ...flags], cwd);

test('a bundle that holds the package runs beside its files', async () => {
  const cwd = await installed();
  await bundle(cwd, 'main.mjs', '--format=esm', '--outfile=bundle.mjs');
  await smoke(cwd, [process.execPath, 'bundle.mjs']);
});

test.each([
  ['esm', 'bundle.mjs'],
  ['cjs', 'bundle.cjs'],
])('a bundle in %s that is taken away from those files says what to do', async (format, name) => {
  const program = `import { map } from 'threadboard'; map('threadboard/workers/primes', ['0:10']).then(console.log)`;
  const [cwd, elsewhere] = [folderWith({ 'program.js': program }, await installed()), tempFolder()];
  await bundle(cwd, 'program.js', `--format=${format}`, `--outfile=${name}`);
  expect(await node([name], { cwd })).toMatchObject({ code: 0, stdout: '[ 4 ]\n' });
  cpSync(join(cwd, name), join(elsewhere, name));
  const { stderr } = await node([name], { cwd: elsewhere, env: { NODE_PATH: '' } });
  expect(stderr).toContain('Mark it as external (with esbuild, `--external:threadboard`)');
});

const JEST_TEST = `
  import { map } from 'threadboard';
  import { testJob } from 'threadboard/testing';
  import double from './worker.mjs';

  test('a worker alone', () => expect(double(2, testJob())).toBe(4));
  test('TypeScript on threads', async () => {
    expect(await map(new URL('./worker.ts', import.meta.url), [1, 2])).toEqual([2, 4]);
  }, 60_000);
  test('values that were made in the sandbox', async () => {
    const item = { list: [1, { date: new Date(5) }], map: new Map([[1, 2]]), bytes: Buffer.from('hi') };
    const [back] = await map('./worker.mjs', [item], { name: 'act', journal: 'jest.journal' });
    expect([back.list[1].date.getTime(), back.map.get(1), back.bytes.toString()]).toEqual([5, 2, 'hi']);
  }, 60_000);`;

test('Jest, with its support for ES modules', async () => {
  const cwd = folderWith({ 'worker.test.mjs': JEST_TEST }, await installed());
  const jest = await tool('jest', '30', 'bin/jest.js');
  const { stderr } = await must(process.execPath, ['--experimental-vm-modules', jest, '--no-cache'], cwd);
  expect(stderr).toContain('3 passed, 3 total');
});
