import { readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { isWithin } from '../../base/paths.js';
import { decodeFileName, encodeFileName } from '../../files/encoding.js';
import { digest } from '../digest.js';
import { NO_FILES, STAMP_BYTES } from '../storage/entry.js';

/** A regular file as it was at one moment. */
export interface FileState {
  readonly path: string;
  /** The size and the modification time. The file has changed if this text has. */
  readonly version: string;
  readonly modifiedAt: number;
  /** These are missing in the state that stands for a shared file. */
  readonly size?: number;
  readonly changedAt?: number;
  readonly inode?: number;
  /** In a cache, the path and the hash of the content, which a stamp covers in place of `path` and `version`. */
  readonly content?: string;
}

/** How long a time of a file or a folder can hide a second change, in ms. Some file systems count in steps of two seconds. */
export const timeResolution = (time: number): number => (time % 1000 === 0 ? 2000 : 50);

/** Unlike `version`, this also changes if a file is written and then given its old time back. */
export const signatureOf = ({ version, changedAt, inode }: FileState): string =>
  `${version} ${changedAt} ${inode}`;

const stateOf = (path: string, { size, mtimeMs, ctimeMs, ino }: Stats): FileState => ({
  path,
  version: `${size} ${mtimeMs}`,
  modifiedAt: mtimeMs,
  size,
  changedAt: ctimeMs,
  inode: ino,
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

function statIfPath(text: string): Stats | undefined {
  try {
    return statSync(encodeFileName(text), { throwIfNoEntry: false });
  } catch {
    // The text does not have to be a valid path.
    return undefined;
  }
}

/** The state of the regular file that `text` names, if it names one. */
export function stateIfFile(text: string): FileState | undefined {
  const stats = statIfPath(text);
  return stats?.isFile() ? stateOf(text, stats) : undefined;
}

export const isFolder = (text: string): boolean => statIfPath(text)?.isDirectory() ?? false;

/** The digest that a journal stores for these files. */
export function stampOf(states: readonly FileState[]): string {
  if (states.length === 0) return NO_FILES;
  return digest(
    states.map(({ path, version, content }) => content ?? `${path}\0${version}\0`).join(''),
    STAMP_BYTES,
  );
}

/** The files that differ between two moments. */
export function compareStates(
  before: readonly FileState[],
  after: readonly FileState[],
): { modified: string[]; createdOrRemoved: string[] } {
  const versions = (states: readonly FileState[]) =>
    new Map(states.map((file) => [file.path, file.version + (file.content ?? '')]));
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
  return paths.some((other) => path === other || isWithin(path, other));
}
