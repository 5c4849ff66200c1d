import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject } from 'vitest';
import { folderWith, root } from '../support/files.js';
import { run } from '../support/process.js';

/** Runs a command that has to succeed. */
export async function must(command: string, args: string[], cwd: string, env?: NodeJS.ProcessEnv) {
  const result = await run(command, args, { cwd, env });
  expect(result.code, `${command} ${args.join(' ')}\n${result.stdout}${result.stderr}`).toBe(0);
  return result;
}

export const tarball = (): string => inject('tarball');

/** A new project with the smoke test in it. */
export function project() {
  const cwd = folderWith({ 'package.json': '{}' });
  cpSync(join(root, 'test/package/smoke'), cwd, { recursive: true });
  return cwd;
}

export const install = (cwd: string, ...args: string[]) =>
  must('npm', ['install', '--no-audit', '--prefer-offline', ...args], cwd);

/** A file of a package that only this check needs, and that `npm ci` would be slower for. */
export async function tool(name: string, version: string, file: string) {
  const folder = folderWith({ 'package.json': '{}' });
  // `--force` takes a package for another system.
  await install(folder, '--force', '--ignore-scripts', `${name}@${version}`);
  return join(folder, 'node_modules', name, file);
}

/** What each check of `smoke/main.mjs` has to give. */
export const SMOKE = {
  kinds: [
    [2, 4],
    [2, 4],
    [2, 4],
  ],
  defined: [3, 6],
  shipped: [25],
  buffers: 'HI',
  errors: ['threw', 'crashed', 'fine'],
  timeout: ['timeout'],
  signal: ['TimeoutError', 'TimeoutError'],
  journal: true,
  processes: [true, ['crashed', 'fine']],
};

/** A project with the package in it, and with these other packages. */
export async function installed(...others: string[]) {
  const cwd = project();
  await install(cwd, '--ignore-scripts', tarball(), ...others);
  return cwd;
}

/** Runs the checks of `expected` with a command that ends in `main.mjs`. */
export async function smoke(
  cwd: string,
  [command, ...args]: string[],
  expected: Partial<typeof SMOKE> = SMOKE,
) {
  const { stdout } = await must(command, [...args, ...Object.keys(expected)], cwd, {
    DENO_NO_UPDATE_CHECK: '1',
  });
  expect(JSON.parse(stdout)).toEqual(expected);
}
