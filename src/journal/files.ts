import { readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { arrayOf, aString, check, either } from '../base/check.js';
import { digest } from './digest.js';
import { STAMP_BYTES } from './entry.js';
import { Listing } from './listing.js';
import { codeOf } from './lock.js';

/** The stamp of an item with no files, or none that exist. */
export const NO_FILES = '\0'.repeat(STAMP_BYTES);

const LONGEST_PATH = 4096;
/** How many strings are remembered, to notice those that several items hold. */
const RECENT_STRINGS = 4096;

const somePaths = either(aString, arrayOf(aString));

/** A `files` for items that come from text: any of their strings may name a file. Folders are passed over. */
export function anyNamedFile(item: unknown): string[] {
  return collectStrings(item, []);
}

function collectStrings(value: unknown, strings: string[]): string[] {
  if (typeof value === 'string') {
    if (value !== '' && value.length <= LONGEST_PATH) strings.push(value);
  } else if (typeof value === 'object' && value !== null && !ArrayBuffer.isView(value)) {
    for (const part of Object.values(value)) collectStrings(part, strings);
  }
  return strings;
}

const stateOf = (stats: Stats | undefined): string => (stats ? `${stats.size} ${stats.mtimeMs}` : '');

/** Tells whether the files of an item have changed, by their sizes and times. */
export class Files {
  readonly #name: (item: unknown) => string | readonly string[];
  readonly #guessing: boolean;
  readonly #listing = new Listing();
  /** Files that many items name and that the batch itself writes, such as a log. They are no input. */
  readonly #sharedOutputs = new Set<string>();
  /** For each string of an item's fields: `null` after one item, and its file's state from the second on. */
  readonly #recent = new Map<string, string | null>();

  constructor(name: (item: unknown) => string | readonly string[]) {
    this.#name = name;
    this.#guessing = name === anyNamedFile;
  }

  /** An item's paths. They are taken as it is read, as its task may change it. */
  pathsOf(item: unknown): readonly string[] {
    const named = this.#name(item);
    if (this.#guessing) return named as string[];
    check('journal.files()', named, somePaths);
    return typeof named === 'string' ? [named] : [...named];
  }

  /** Notes that an item with these paths is about to run. */
  expect(item: unknown, paths: readonly string[]): void {
    if (!this.#guessing || typeof item === 'string') return;
    if (this.#recent.size > RECENT_STRINGS) this.#recent.clear();
    for (const path of new Set(paths)) {
      const state = this.#recent.get(path);
      if (state === undefined) this.#recent.set(path, null);
      else if (state === null) this.#recent.set(path, stateOf(this.#stat(path)));
    }
  }

  /** Notes that tasks have ended, which may have made files. */
  expire(): void {
    this.#listing.expire();
  }

  /** Leaves a guessed path out of all stamps from now on, and says whether it does. */
  ignore(path: string): boolean {
    if (this.#guessing) this.#sharedOutputs.add(path);
    return this.#guessing;
  }

  /** `onSharedOutput` hears of each file that turns out to be one, which only a task that has ended can show. */
  stamp(paths: readonly string[], onSharedOutput?: (path: string) => void): string {
    let text = '';
    for (const [path, stats] of this.#existing(paths)) {
      const state = stateOf(stats);
      if (onSharedOutput && (this.#recent.get(path) ?? state) !== state) {
        this.ignore(path);
        onSharedOutput(path);
      } else text += `${path}\0${state}\0`;
    }
    return text === '' ? NO_FILES : digest(text, STAMP_BYTES);
  }

  changedSince(paths: readonly string[], time: number): boolean {
    return this.#existing(paths).some(([, stats]) => stats.mtimeMs > time);
  }

  /** The regular files among the paths, and in the folders among them. */
  #existing(paths: readonly string[]): [string, Stats][] {
    const found: [string, Stats][] = [];
    // A link may lead back to a folder that has been read.
    const visit = (path: string, folders?: Set<string>): void => {
      const stats = this.#sharedOutputs.has(path) ? undefined : this.#stat(path);
      if (stats?.isFile()) found.push([path, stats]);
      if (!stats?.isDirectory() || this.#guessing) return;
      const folder = realpathSync(path);
      if (folders?.has(folder)) return;
      const read = (folders ?? new Set<string>()).add(folder);
      for (const name of readdirSync(path).sort()) visit(join(path, name), read);
    };
    for (const path of paths) visit(path);
    return found;
  }

  #stat(path: string): Stats | undefined {
    if (this.#guessing && this.#listing.lacks(path)) return undefined;
    try {
      return statSync(path, { throwIfNoEntry: false });
    } catch (error) {
      if (this.#guessing || codeOf(error) === 'ENOTDIR' || codeOf(error) === 'ELOOP') return undefined;
      throw error;
    }
  }
}
