import { defineConfig } from 'tsup';

const library = {
  index: 'src/index.ts',
  cluster: 'src/cluster/index.ts',
  files: 'src/files/index.ts',
  testing: 'src/testing/index.ts',
  'workers/primes': 'workers/primes.ts',
  'workers/checksum': 'workers/checksum.ts',
};

export default defineConfig([
  // One ES module build serves `import` and `require`, so a process has one owner of the terminal.
  {
    entry: { ...library, cli: 'src/cli/main.ts', typescript: 'src/typescript/loader.ts' },
    format: 'esm',
    target: 'node20',
    removeNodeProtocol: false,
    dts: { entry: library },
    clean: ['!*.cjs', '!index-for-workers.js'],
  },
  // Every worker may import this, so it is one small file that shares no chunks.
  {
    entry: { 'index-for-workers': 'src/worker/package-entry.ts' },
    format: 'esm',
    target: 'node20',
    removeNodeProtocol: false,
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
    external: ['#typescript'],
  },
]);
