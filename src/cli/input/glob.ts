import { statSync } from 'node:fs';
import { isAbsolute, relative, sep } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { lazy } from '../../base/lazy.js';
import { isWithin } from '../../base/paths.js';
import { encodeFileName, hasInvalidBytes, showInvalidBytes } from '../../files/encoding.js';
import { globFileSystem } from './glob-fs.js';

const tinyglobby = lazy<typeof import('tinyglobby')>('tinyglobby');

export interface GlobResult {
  readonly paths: string[];
  /** One message for each file or folder that had to be left out. */
  readonly problems: string[];
}

const isExclusion = (pattern: string): boolean => /^!(?!\()/.test(pattern);
const countHiddenNames = (path: string): number =>
  path.match(/(?:^|[/\\{,(|])\.(?!\.?(?:[/\\]|$))/g)?.length ?? 0;

/** The part of `path` up to its first name that is not UTF-8. A folder is then reported once, not for each file in it. */
function upToInvalidName(path: string): string {
  const names = path.split('/');
  return names.slice(0, names.findIndex(hasInvalidBytes) + 1).join('/');
}

/** The path with a final slash, or nothing if it is a link to something other than a folder. */
function asFolder(path: string): string[] {
  if (path.endsWith('/')) return [path];
  try {
    return statSync(encodeFileName(path)).isDirectory() ? [`${path}/`] : [];
  } catch {
    return [];
  }
}

/** tinyglobby enters the folders above the current one, even when the pattern leads somewhere else. */
function isDetour(path: string, pattern: string): boolean {
  const beforeWildcards = pattern.split(/[*?[{(\\]/, 1)[0];
  const base = beforeWildcards.slice(0, beforeWildcards.lastIndexOf('/') + 1);
  return isWithin('.', path) && !isWithin(base, path) && !isWithin(path, base);
}

async function findMatches(
  pattern: string,
  ignore: string[],
  onProblem: (path: string, reason: string) => void,
) {
  const absolute = isAbsolute(pattern);
  const wantsFolders = pattern.endsWith('/');
  const fs = globFileSystem(wantsFolders, (fullPath, { errno = 0, message }) => {
    const path = absolute
      ? fullPath.replace(/(?<=.)[/\\]$/, '')
      : relative('.', fullPath).replaceAll(sep, '/') || '.';
    // tinyglobby enters hidden folders for `**`, although nothing in them can match.
    if (countHiddenNames(path) > countHiddenNames(pattern)) return;
    if (isDetour(path, pattern)) return;
    onProblem(path, getSystemErrorMap().get(errno)?.[1] ?? message);
  });
  const options = { ignore, absolute, fs, onlyFiles: !wantsFolders, expandDirectories: false };
  const matches = await tinyglobby().glob(pattern, options);
  const found = wantsFolders ? matches.flatMap(asFolder) : matches;
  for (const path of found.filter(hasInvalidBytes)) onProblem(upToInvalidName(path), 'its name is not UTF-8');
  return found.filter((path) => !hasInvalidBytes(path)).sort();
}

/**
 * The paths that match, sorted within each pattern and each listed once. A pattern gives files, or folders if it ends in
 * a slash. A pattern that starts with `!` leaves paths out.
 */
export async function findPaths(patterns: readonly string[]): Promise<GlobResult> {
  const ignore = patterns.filter(isExclusion).map((pattern) => pattern.slice(1));
  const wanted = patterns.filter((pattern) => !isExclusion(pattern));
  if (wanted.length === 0) throw new Error('A --glob that starts with ! only leaves files out of another');

  const paths = new Set<string>();
  const problems: string[] = [];
  for (const pattern of wanted) {
    const earlierProblems = problems.length;
    const found = await findMatches(pattern, ignore, (path, reason) => {
      problems.push(`--glob had to skip ${showInvalidBytes(path)}: ${reason}`);
    });
    if (found.length === 0 && problems.length === earlierProblems) {
      throw new Error(`No ${pattern.endsWith('/') ? 'folder' : 'file'} matches --glob '${pattern}'`);
    }
    // A command would take such a name for an option.
    for (const path of found) paths.add(/^[-+]/.test(path) ? `./${path}` : path);
  }
  return { paths: [...paths], problems: [...new Set(problems)].sort() };
}
