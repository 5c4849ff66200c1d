// node build.mjs && node dist/main.mjs a b
import { build } from 'esbuild';

await build({
  // A worker from `defineWorker` loads the bundle itself. A worker in its own file would be a second entry point.
  entryPoints: ['main.mjs'],
  external: ['threadboard'],
  bundle: true,
  platform: 'node',
  format: 'esm',
  outdir: 'dist',
  outExtension: { '.js': '.mjs' },
});
