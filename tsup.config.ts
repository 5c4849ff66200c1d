import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { defineConfig } from 'tsup';

const library = {
  index: 'src/index.ts',
  cluster: 'src/cluster/index.ts',
  files: 'src/files/index.ts',
  testing: 'src/testing/index.ts',
  'workers/primes': 'workers/primes.ts',
  'workers/checksum': 'workers/checksum.ts',
};

const OXC_RUNTIME = '@oxc-project/runtime';

const manifestIn = (folder: string) => JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));

/**
 * Writes the list that shows file tracers all that the package may load at run time. See src/base/lazy.ts.
 * It calls a `require` of its own, which esbuild and Rollup do not follow.
 */
async function writeTracedFiles(): Promise<void> {
  const { dependencies, peerDependencies, imports, exports } = manifestIn('.');
  const targets = [...Object.values(imports), ...Object.values<object>(exports).flatMap(Object.values)];
  const entries = targets.filter((target) => /^\.\/dist\/[\w-]+\.c?js$/.test(`${target}`));
  const workers = readdirSync('workers').map((file) => `./dist/workers/${file.replace(/ts$/, 'js')}`);
  const helpers = Object.keys(manifestIn(`node_modules/${OXC_RUNTIME}`).exports)
    .filter((path) => /^\.\/helpers\/\w+$/.test(path))
    .map((path) => OXC_RUNTIME + path.slice(1));
  const required = [
    ...[...entries, ...workers, './package.json'].map((path) => `.${path}`),
    ...Object.keys(dependencies).filter((name) => name !== OXC_RUNTIME),
    ...helpers,
  ];
  const lines = [
    '// Only file tracers read this file.',
    "import { createRequire } from 'node:module';",
    'const require = createRequire(import.meta.url);',
    ...required.map((name) => `require('${name}');`),
    ...Object.keys(peerDependencies).map((name) => `try { require('${name}'); } catch {}`),
  ];
  writeFileSync('dist/traced.js', `${lines.join('\n')}\n`);
  writeFileSync('dist/traced-nothing.js', 'export {};\n');
}

export default defineConfig([
  // One ES module build serves `import` and `require`, so a process has one owner of the terminal.
  {
    entry: { ...library, cli: 'src/cli/main.ts', typescript: 'src/typescript/loader.ts' },
    format: 'esm',
    target: 'node20',
    removeNodeProtocol: false,
    external: ['#traced'],
    dts: { entry: library },
    clean: ['!*.cjs'],
    onSuccess: writeTracedFiles,
  },
  // piscina loads a thread's entry with `require`, which is quickest for one CommonJS file.
  {
    entry: {
      thread: 'src/worker/entry.ts',
      process: 'src/engines/processes/inside/entry.ts',
      journal: 'src/journal/entry.ts',
    },
    format: 'cjs',
    target: 'node20',
    external: ['#traced', '#typescript'],
  },
]);
