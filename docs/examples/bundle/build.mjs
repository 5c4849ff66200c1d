// node build.mjs && node dist/main.mjs a b
import { build } from 'esbuild';

await build({
  // The worker is an entry of its own, as a thread loads it by its path.
  entryPoints: ['main.mjs', 'hash.mjs'],
  external: ['threadboard'],
  bundle: true,
  platform: 'node',
  format: 'esm',
  outdir: 'dist',
  outExtension: { '.js': '.mjs' },
});
