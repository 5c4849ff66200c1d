import { spawnSync } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';

const WINDOWS = process.platform === 'win32';

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function mayRun(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function missing(program: string): Error {
  const hint = isFile(program)
    ? `; for the file in this folder, write ./${program}`
    : /[\s|&;<>=]/.test(program)
      ? '; a whole command line needs --shell'
      : '';
  return new Error(`Cannot run ${program}: there is no such command${hint}`);
}

/** Throws unless the program can be run, before any item is tried and a journal takes the command for its own. */
export function requireProgram(program: string): void {
  const { PATH = '/usr/bin:/bin', PATHEXT = '.COM;.EXE;.BAT;.CMD' } = process.env;
  const onPath = basename(program) === program ? PATH.split(delimiter) : [];
  const places = onPath.map((folder) => join(WINDOWS ? folder.replaceAll('"', '') : folder, program));
  if (WINDOWS || places.length === 0) places.push(program);
  const endings = WINDOWS ? ['', ...PATHEXT.split(';')] : [''];
  const files = places.flatMap((place) => endings.map((ending) => place + ending)).filter(isFile);
  if (files.length === 0) throw missing(program);
  if (!files.some(mayRun)) throw new Error(`Cannot run ${program}: ${files[0]} is not executable`);
}

/** Throws if `sh` cannot parse the script, or does not know the command that it starts with. */
export function requireScript(script: string): void {
  if (WINDOWS) return;
  const { status, stderr } = spawnSync('/bin/sh', ['-n', '-c', script], { encoding: 'utf8' });
  if (status) throw new Error(`Cannot run the script: ${stderr.trim()}`);
  // What is followed by `(` defines a function, and what is followed by `||` may be expected to be missing.
  const [, first] = /^\s*([\w./+-]+)(?=$|\s+[^\s(])(?!.*\|\|)/.exec(script) ?? [];
  if (first && spawnSync('/bin/sh', ['-c', 'command -v -- "$1"', 'sh', first]).status) throw missing(first);
}
