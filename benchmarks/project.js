import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** What the programs import besides threadboard. They get the versions in this repository's lockfile. */
const PEERS = [
  'acorn',
  'bullmq',
  'cli-progress',
  'gpt-tokenizer',
  'ioredis',
  'papaparse',
  'piscina',
  'poolifier',
  'sharp',
  'tinypool',
];

function installTarball(build, folder) {
  const npm = (...args) => execFileSync('npm', [...args, '--ignore-scripts', '--silent'], { cwd: folder });
  npm('pack', build);
  const tarball = readdirSync(folder).find((name) => name.endsWith('.tgz'));
  npm('install', '--no-audit', '--prefer-offline', `./${tarball}`);
}

/**
 * Makes `folder` a user's project: a copy of `programs/`, with the package in `build` installed from its tarball.
 * With `link`, the package is linked instead, which takes no time.
 */
export function createProject(folder, build, { link }) {
  if (!existsSync(join(build, 'dist/cli.js'))) throw new Error(`${build} has no built threadboard`);
  const modules = join(folder, 'node_modules');
  mkdirSync(modules, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  cpSync(join(ROOT, 'benchmarks/programs'), folder, { recursive: true });
  if (link) symlinkSync(build, join(modules, 'threadboard'));
  else installTarball(build, folder);
  for (const name of PEERS) {
    if (!existsSync(join(modules, name))) symlinkSync(join(ROOT, 'node_modules', name), join(modules, name));
  }
  return folder;
}
