import { type Dirent, readdir, realpath, stat } from 'node:fs';
import type { GlobOptions } from 'tinyglobby';
import { decodeFileName, encodeFileName } from '../../files/encoding.js';

type Callback<Result> = (error: NodeJS.ErrnoException | null, result?: Result) => void;
type FolderEntry = Pick<Dirent, 'name' | 'isFile' | 'isDirectory' | 'isSymbolicLink'>;

/** These errors hide no file. They come from a broken link, a loop of links, or a folder that only the pattern names. */
const NOTHING_THERE = new Set(['ENOENT', 'ENOTDIR', 'ELOOP']);

function withDecodedName(entry: Dirent<Buffer>): FolderEntry {
  return Object.assign(entry as Omit<FolderEntry, 'name'>, { name: decodeFileName(entry.name) });
}

/** tinyglobby enters a link to a folder, but never lists the link itself. A second entry as a file makes it do so. */
function forFolders(entry: FolderEntry): FolderEntry[] {
  if (!entry.isSymbolicLink()) return entry.isDirectory() ? [entry] : [];
  return [
    entry,
    { name: entry.name, isFile: () => true, isDirectory: () => false, isSymbolicLink: () => false },
  ];
}

/**
 * A file system for tinyglobby, which by itself ignores all errors and garbles names that are not UTF-8. This one keeps
 * such names intact, as `decodeFileName` does, and reports each path that it cannot read. With `listsFolders` it shows
 * only folders and links.
 */
export function globFileSystem(
  listsFolders: boolean,
  onError: (path: string, error: NodeJS.ErrnoException) => void,
): GlobOptions['fs'] {
  const report = (path: string, error: NodeJS.ErrnoException | null): void => {
    if (error && !NOTHING_THERE.has(error.code ?? '')) onError(path, error);
  };
  const fileSystem = {
    readdir(path: string, _options: unknown, callback: Callback<FolderEntry[]>) {
      readdir(encodeFileName(path), { withFileTypes: true, encoding: 'buffer' }, (error, found = []) => {
        report(path, error);
        const entries = found.map(withDecodedName);
        callback(error, listsFolders ? entries.flatMap(forFolders) : entries);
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
  // The type asks for every overload of these functions, and tinyglobby uses one of each.
  return fileSystem as unknown as GlobOptions['fs'];
}
