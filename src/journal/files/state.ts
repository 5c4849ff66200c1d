import { readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { decodeFileName, encodeFileName } from '../../files/encoding.js';
import { digest } from '../digest.js';
import { NO_FILES, STAMP_BYTES } from '../storage/entry.js';

/** A regular file as it was at one moment. */
export interface FileState {
  readonly path: string;
  /** The size and the modification time. The file has changed if this text has. */
  readonly version: string;
  readonly modifiedAt: number;
}

const stateOf = (path: string, { size, mtimeMs }: Stats): FileState => ({
  path,
  version: `${size} ${mtimeMs}`,
  modifiedAt: mtimeMs,
});

/** Returns `undefined` if nothing exists at the path. Throws if that cannot be determined. */
export function statIfPresent(path: string): Stats | undefined {
  try {
    return statSync(encodeFileName(path), { throwIfNoEntry: false });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOTDIR' || code === 'ELOOP') return undefined;
    throw error;
  }
}

/** The state of the file at `path`, or of each file below the folder at `path`. */
export function statesBelow(path: string): FileState[] {
  const states: FileState[] = [];
  // A link may lead back to a folder that has been read.
  const visitedFolders = new Set<string>();
  const visit = (entry: string): void => {
    const stats = statIfPresent(entry);
    if (stats?.isFile()) states.push(stateOf(entry, stats));
    if (!stats?.isDirectory()) return;
    const folder = realpathSync.native(encodeFileName(entry), 'latin1');
    if (visitedFolders.has(folder)) return;
    visitedFolders.add(folder);
    const names = readdirSync(encodeFileName(entry), 'buffer').map(decodeFileName);
    for (const name of names.sort()) visit(join(entry, name));
  };
  visit(path);
  return states;
}

/** The state of the regular file that `text` names, if it names one. */
export function stateIfFile(text: string): FileState | undefined {
  try {
    const stats = statSync(encodeFileName(text), { throwIfNoEntry: false });
    return stats?.isFile() ? stateOf(text, stats) : undefined;
  } catch {
    // The text does not have to be a valid path.
    return undefined;
  }
}

/** The digest that a journal stores for these files. */
export function stampOf(states: readonly FileState[]): string {
  if (states.length === 0) return NO_FILES;
  return digest(states.map(({ path, version }) => `${path}\0${version}\0`).join(''), STAMP_BYTES);
}

/** The files that differ between two moments. */
export function compareStates(
  before: readonly FileState[],
  after: readonly FileState[],
): { modified: string[]; createdOrRemoved: string[] } {
  const versions = (states: readonly FileState[]) => new Map(states.map((file) => [file.path, file.version]));
  const [old, current] = [versions(before), versions(after)];
  const changed = [...new Set([...old.keys(), ...current.keys()])].filter(
    (path) => old.get(path) !== current.get(path),
  );
  return {
    modified: changed.filter((path) => old.has(path) && current.has(path)),
    createdOrRemoved: changed.filter((path) => !old.has(path) || !current.has(path)),
  };
}

/** Whether `path` is one of `paths`, however it is spelled, or lies in a folder among them. */
export function isAmong(path: string, paths: readonly string[]): boolean {
  return paths.some(
    (other) => path === other || `${resolve(path)}${sep}`.startsWith(join(resolve(other), sep)),
  );
}
