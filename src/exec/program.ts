import { spawnSync } from 'node:child_process';
import { accessSync, constants, realpathSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { statOf } from '../files/writers/overwrite.js';
import { findCandidates, type PlaceholderSyntax } from './placeholders.js';

const WINDOWS = process.platform === 'win32';

const isFile = (path: string): boolean => statOf(path)?.isFile() === true;

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function notFoundError(program: string): Error {
  const hint = isFile(program)
    ? `; for the file in this folder, write ./${program}`
    : /[\s|&;<>=]/.test(program)
      ? '; a whole command line needs --shell'
      : '';
  return new Error(`Cannot run ${program}: there is no such command${hint}`);
}

/** The files that a program's name may stand for, in the order of the search. */
function filesFor(program: string): string[] {
  const { PATH = '/usr/bin:/bin', PATHEXT = '.COM;.EXE;.BAT;.CMD' } = process.env;
  const onPath = basename(program) === program ? PATH.split(delimiter) : [];
  const places = onPath.map((folder) => join(WINDOWS ? folder.replaceAll('"', '') : folder, program));
  if (WINDOWS || places.length === 0) places.push(program);
  const endings = WINDOWS ? ['', ...PATHEXT.split(';')] : [''];
  return places.flatMap((place) => endings.map((ending) => place + ending)).filter(isFile);
}

/**
 * The real paths of the programs and the other files that a command's words name, for a cache to compare. A script is
 * only split at spaces and operators, so this may find too many, which is safe. It leaves out what follows a `>`.
 */
export function filesOfCommand(words: readonly string[], isScript: boolean): string[] {
  const commands = isScript
    ? words
        .join(' ')
        .replace(/>[>|]?\s*[^\s|&;]+/g, '')
        .split(/[|&;()`\n]/)
        .map((command) => command.match(/[^\s<'"]+/g) ?? [])
    : [words];
  const files = commands.flatMap(([program = '', ...rest]) => [
    filesFor(program).find(isExecutable) ?? program,
    // A flag's value may follow an equals sign.
    ...rest.flatMap((word) => [word, word.slice(word.indexOf('=') + 1)]),
  ]);
  return [...new Set(files.filter(isFile).map((file) => realpathSync(file)))];
}

/** Throws unless the program can be run. This comes first, so that a typo neither runs an item nor changes a journal. */
export function requireProgram(program: string): void {
  const files = filesFor(program);
  if (files.length === 0) throw notFoundError(program);
  if (!files.some(isExecutable)) throw new Error(`Cannot run ${program}: ${files[0]} is not executable`);
}

/** Throws unless `shell` can be run and has the syntax of `sh`, on which the quoting of values depends. */
export function requireShell(shell: string): void {
  requireProgram(shell);
  const { stdout } = spawnSync(shell, ['-c', 'a=pos; case $a in pos) echo "$a"ix;; esac'], {
    encoding: 'utf8',
  });
  if (stdout?.trim().endsWith('posix')) return;
  throw new Error(
    `Cannot use --shell-path ${shell}: it must have the syntax of sh, as bash, dash and zsh do`,
  );
}

/** Throws if the shell cannot parse the script, or does not know the command that the script starts with. */
export function requireScript(script: string, shell: string, syntax: PlaceholderSyntax): void {
  const parse = (text: string) => spawnSync(shell, ['-n', '-c', text], { encoding: 'utf8' });
  // The columns are not known yet, and a name such as {Size (px)} is not valid shell syntax.
  const filled = findCandidates(script, syntax)
    .filter(({ name }) => !/^\s/.test(name))
    .reduceRight(
      (text, { start, text: braces }) => `${text.slice(0, start)}x${text.slice(start + braces.length)}`,
      script,
    );
  const { status, stderr } = parse(filled);
  if (status && (filled === script || parse(script).status))
    throw new Error(`Cannot run the script: ${stderr.trim()}`);

  // A word before `(` defines a function, and a command before `||` may be expected to be missing.
  const [, first] = /^\s*([\w./+-]+)(?=$|\s+[^\s(])(?!.*\|\|)/.exec(script) ?? [];
  if (!first || findCandidates(first, syntax).length > 0) return;
  if (spawnSync(shell, ['-c', 'command -v -- "$1"', 'sh', first]).status) throw notFoundError(first);
}
