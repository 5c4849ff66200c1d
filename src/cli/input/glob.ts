import { type Dirent, readdir, realpath, stat } from 'node:fs';
import { isAbsolute, relative, sep } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { lazy } from '../../base/lazy.js';
import { decodeFileName, encodeFileName, hasInvalidBytes, showInvalidBytes } from '../../files/encoding.js';

const tinyglobby = lazy<typeof import('tinyglobby')>('tinyglobby');

type GlobFileSystem = NonNullable<import('tinyglobby').GlobOptions['fs']>;
type Callback<Result> = (error: NodeJS.ErrnoException | null, result?: Result) => void;

/** A path that is not there hides no file: it is a broken link, a loop of links, or a folder that the pattern made up. */
const NOTHING_THERE = new Set(['ENOENT', 'ENOTDIR', 'ELOOP']);

export interface GlobResult {
  readonly paths: string[];
  /** One message for each file or folder that had to be left out. */
  readonly problems: string[];
}

/**
 * The file system for tinyglobby, which ignores all errors and garbles names that are not UTF-8. This one keeps such
 * names intact, as `decodeFileName` does, and reports each path that it cannot read.
 */
function watchedFileSystem(onError: (path: string, error: NodeJS.ErrnoException) => void): GlobFileSystem {
  const report = (path: string, error: NodeJS.ErrnoException | null): void => {
    if (error && !NOTHING_THERE.has(error.code ?? '')) onError(path, error);
  };
  const fileSystem = {
    readdir(path: string, _options: unknown, callback: Callback<Dirent[]>) {
      readdir(encodeFileName(path), { withFileTypes: true, encoding: 'buffer' }, (error, entries = []) => {
        report(path, error);
        callback(
          error,
          entries.map(
            (entry) => Object.assign(entry, { name: decodeFileName(entry.name) }) as unknown as Dirent,
          ),
        );
      });
    },
    realpath(path: string, callback: Callback<string>) {
      realpath.native(encodeFileName(path), 'buffer', (error, target) => {
        report(path, error);
        callback(error, target && decodeFileName(target));
      });
    },
    stat: (path: string, callback: Callback<unknown>) => stat(encodeFileName(path), callback),
  };
  return fileSystem as unknown as GlobFileSystem;
}

const isExclusion = (pattern: string): boolean => /^!(?!\()/.test(pattern);
const countHiddenNames = (path: string): number =>
  path.match(/(?:^|[/\\{,(|])\.(?!\.?(?:[/\\]|$))/g)?.length ?? 0;

/** The part of `path` up to its first name that is not UTF-8. A folder is then reported once, not for each file in it. */
function upToInvalidName(path: string): string {
  const names = path.split('/');
  return names.slice(0, names.findIndex(hasInvalidBytes) + 1).join('/');
}

async function findMatches(
  pattern: string,
  ignore: string[],
  onProblem: (path: string, reason: string) => void,
) {
  const absolute = isAbsolute(pattern);
  const fs = watchedFileSystem((fullPath, { errno = 0, message }) => {
    const path = absolute
      ? fullPath.replace(/(?<=.)[/\\]$/, '')
      : relative('.', fullPath).replaceAll(sep, '/') || '.';
    // tinyglobby enters hidden folders for `**`, although nothing in them can match.
    if (countHiddenNames(path) > countHiddenNames(pattern)) return;
    onProblem(path, getSystemErrorMap().get(errno)?.[1] ?? message);
  });
  const onlyDirectories = pattern.endsWith('/');
  const found = await tinyglobby().glob(pattern, {
    ignore,
    absolute,
    onlyDirectories,
    expandDirectories: false,
    fs,
  });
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
