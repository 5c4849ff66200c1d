import { once } from 'node:events';
import { cpSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderWith, tempFolder } from '../support/files.js';
import { start, until } from '../support/process.js';
import { installed, must, smoke, tool } from './support.js';

const load = createRequire(import.meta.url);

/** Moves a build away from its sources, and deletes them. */
function ship(project: string, output: string) {
  const folder = join(tempFolder(), 'app');
  renameSync(join(project, output), folder);
  rmSync(project, { recursive: true });
  return folder;
}

const TRIPLE = `import { defineWorker } from 'threadboard';
  export const triple = defineWorker(import.meta, (n) => n * 3);`;

test('the files that @vercel/nft finds are enough', async () => {
  const decorated = `const keep = (it) => it; @keep class Two { static value = 2 } export default (n) => n * Two.value`;
  const tsconfig = '{ "compilerOptions": { "experimentalDecorators": true } }';
  const cwd = folderWith({ 'worker.ts': decorated, 'tsconfig.json': tsconfig }, await installed());
  const { nodeFileTrace } = load(await tool('@vercel/nft', '1', ''));
  const { fileList } = await nodeFileTrace([join(cwd, 'main.mjs')], { base: cwd, ts: false });
  // The smoke test computes the names of its own files.
  const own = ['worker.mjs', 'worker.cjs', 'worker.ts', 'tsconfig.json', 'defined.mjs'];
  for (const file of [...fileList, ...own]) cpSync(join(cwd, file), join(cwd, 'traced', file));
  await smoke(ship(cwd, 'traced'), [process.execPath, 'main.mjs']);
});

test('webpack', async () => {
  const main = `import { defineWorker, isMain, map, processes } from 'threadboard';
    import { triple } from './triple.mjs';
    const add = defineWorker(import.meta, (n) => n + 1), negate = defineWorker(import.meta.url, (n) => -n);
    async function main() {
      const { late } = await import('./late.mjs');
      const runs = [[triple], [add], [negate, { engine: processes() }], [late]];
      const results = runs.map(([worker, options]) => map(worker, [2], options).catch((error) => error.message));
      console.log(JSON.stringify(await Promise.all(results)));
    }
    if (isMain) main();`;
  const files = { 'app.mjs': main, 'triple.mjs': TRIPLE, 'late.mjs': TRIPLE.replace('triple', 'late') };
  const cwd = folderWith(files, await installed());
  const build = (file: string, config: object, module = false) => ({
    context: cwd,
    entry: './app.mjs',
    target: 'node',
    mode: 'production',
    experiments: { outputModule: module },
    output: { path: join(cwd, 'dist', file), filename: file, module },
    ...config,
  });
  const configs = [
    build('external.mjs', { externals: ['threadboard'] }, true),
    build('development.cjs', { externals: { threadboard: 'commonjs threadboard' }, mode: 'development' }),
    build('contained.cjs', { optimization: { minimize: false } }),
    build('contained.mjs', { optimization: { minimize: false } }, true),
  ];
  const webpack = load(await tool('webpack', '5', ''));
  const problems = await new Promise((resolve) =>
    webpack(configs, (error, stats) => resolve(error ?? stats.toJson('errors-warnings'))),
  );
  expect(problems).toMatchObject({ errors: [], warnings: [] });

  renameSync(join(cwd, 'node_modules'), join(cwd, 'dist/node_modules'));
  const shipped = ship(cwd, 'dist');
  for (const { output } of configs) {
    const { stdout } = await must(process.execPath, [join(output.filename, output.filename)], shipped);
    expect(JSON.parse(stdout), output.filename).toEqual([
      [6],
      [3],
      [-2],
      expect.stringMatching(/In a webpack bundle.*Import its module statically/),
    ]);
  }
});

/** A worker that the bundler never sees, as the errors advise. */
const UNBUNDLED = {
  'workers/scale.mjs': `import { factor } from './factor.mjs'; export default (n) => n * factor;`,
  'workers/factor.mjs': 'export const factor = 7;',
};

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

test("Next.js, with `output: 'standalone'`", async () => {
  const config = {
    output: 'standalone',
    serverExternalPackages: ['threadboard', 'my-workers'],
    outputFileTracingIncludes: { '/*': ['./workers/**'] },
  };
  const route = `import path from 'node:path';
    import { triple as packaged } from 'my-workers';
    import { map, processes } from 'threadboard';
    import { triple } from './triple.js';
    export const dynamic = 'force-dynamic';
    export async function GET() {
      const file = path.join(process.cwd(), 'workers/scale.mjs');
      const runs = [[file], [file, { engine: processes(), journal: 'journal' }], [packaged], [triple]];
      const results = runs.map(([worker, options]) => map(worker, [2], options).catch((error) => error.message));
      return Response.json(await Promise.all(results));
    }`;
  const cwd = folderWith(
    {
      ...UNBUNDLED,
      'next.config.mjs': `export default ${JSON.stringify(config)}`,
      'app/route.js': route,
      'app/triple.js': TRIPLE,
      'node_modules/my-workers/package.json':
        '{ "name": "my-workers", "type": "module", "main": "index.js" }',
      'node_modules/my-workers/index.js': TRIPLE,
    },
    await installed('next@16', 'react@19', 'react-dom@19'),
  );
  const env = { NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: 'production' };
  await must(process.execPath, ['node_modules/next/dist/bin/next', 'build'], cwd, env);

  const port = await freePort();
  const server = start(process.execPath, ['server.js'], {
    cwd: ship(cwd, '.next/standalone'),
    env: { ...env, HOSTNAME: '127.0.0.1', PORT: `${port}` },
  });
  await until(() => server.output.stdout.includes('Ready'));
  const results = await (await fetch(`http://127.0.0.1:${port}`)).json();
  expect(results).toEqual([
    [14],
    [14],
    [6],
    expect.stringMatching(/Next\.js runs this module.*process\.cwd/),
  ]);
});

test("Vite's loaders for development", async () => {
  const server = `import { map } from 'threadboard';
    import { createServer } from 'vite';
    const vite = await createServer({ server: { middlewareMode: true, ws: false, watch: null }, logLevel: 'error' });
    const results = [];
    for (const load of [vite.ssrLoadModule, (url) => vite.environments.ssr.runner.import(url)]) {
      const { run } = await load('/app.mjs');
      results.push(await run());
    }
    await vite.close();
    console.log(JSON.stringify(results));`;
  const app = `import path from 'node:path'; import { map } from 'threadboard';
    ${TRIPLE}
    const workers = [path.join(process.cwd(), 'workers/scale.mjs'), triple];
    export const run = () => Promise.all(workers.map((worker) => map(worker, [2]).catch((error) => error.message)));`;
  const cwd = folderWith({ ...UNBUNDLED, 'server.mjs': server, 'app.mjs': app }, await installed('vite@8'));
  const [ssrLoadModule, runner] = JSON.parse((await must(process.execPath, ['server.mjs'], cwd)).stdout);
  expect(ssrLoadModule).toEqual([[14], expect.stringMatching(/Vite runs this module.*process\.cwd/)]);
  expect(runner).toEqual([[14], [6]]);
});

test.runIf(process.platform === 'linux')(
  'a single executable runs threads, and refuses processes',
  async () => {
    // If the refusal failed, each copy would start more copies. The depth stops that at the first.
    const main = `if (process.env.DEPTH) process.exit(9);
    process.env.DEPTH = '1';
    const { map, processes } = require('node:module').createRequire(process.execPath)('threadboard');
    const run = (options) => map('./worker.mjs', [2], options).catch((error) => error.message);
    Promise.all([run(), run({ engine: processes() })]).then((results) => console.log(JSON.stringify(results)));`;
    const config = JSON.stringify({ main: 'sea.cjs', output: 'sea.blob' });
    const cwd = folderWith({ 'sea.cjs': main, 'sea.json': config }, await installed());
    await must(process.execPath, ['--experimental-sea-config', 'sea.json'], cwd);
    cpSync(process.execPath, join(cwd, 'app'));
    const postject = await tool('postject', '1.0.0-alpha.6', 'dist/cli.js');
    const fuse = ['--sentinel-fuse', 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2'];
    await must(process.execPath, [postject, 'app', 'NODE_SEA_BLOB', 'sea.blob', ...fuse], cwd);
    expect(JSON.parse((await must('./app', [], cwd)).stdout)).toEqual([
      [4],
      expect.stringContaining('`processes()` cannot run in a single executable'),
    ]);
  },
);

// CI runs these on Node 24 too.
describe("Node's own flags", () => {
  test('--watch causes no warning', async () => {
    const cwd = await installed();
    const { child, output, ended } = start(process.execPath, ['--watch', 'main.mjs', 'kinds', 'defined'], {
      cwd,
    });
    await until(() => /(Completed|Failed) running/.test(output.stdout));
    child.kill();
    await ended;
    expect(output.stdout).toContain('{"kinds":[[2,4],[2,4],[2,4]],"defined":[3,6]}');
    expect(output.stderr).not.toContain('parentPort');
  });

  test('a journal works under the permission model', async () => {
    const flag = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const grants = ['--allow-fs-read=*', '--allow-fs-write=*', '--allow-worker'];
    await smoke(await installed(), [process.execPath, flag, ...grants, 'main.mjs'], { journal: true });
  });
});
