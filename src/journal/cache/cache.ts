import { basename, dirname, resolve } from 'node:path';
import type { Imports } from '#typescript';
import { lazy } from '../../base/lazy.js';
import { reasonOf } from '../../display/text/describe.js';
import { plural } from '../../display/text/numbers.js';
import { digest, sha256 } from '../digest.js';
import { type FileState, stateIfFile } from '../files/state.js';
import { dataDigest, type Identity, uniqueStamp } from '../identity.js';
import type { JournalMessages } from '../messages.js';
import type { Notes } from '../notes.js';
import { STAMP_BYTES } from '../storage/entry.js';
import { ContentHashes, hasChangedSince, portablePath } from './hashes.js';

const typescript = lazy<typeof import('#typescript')>('#typescript');

function traceImports(entry: string): Imports {
  try {
    typescript();
  } catch (cause) {
    throw new Error('the native part of oxc-transform is not installed, or does not load here', { cause });
  }
  return typescript().traceImports(entry);
}

const NOTE = 'dependencies';
const MAX_NAMED_CHANGES = 3;

/** Something that every result depends on: its name for the user, and a digest or a version. */
type Dependency = readonly [name: string, state: string];

interface StoredDependencies {
  readonly list: readonly Dependency[];
  /** Rises when the code is edited during a run, whose results may then come from either form of it. */
  readonly generation: number;
}

/** Such as "rules.js and the package acorn have changed". */
function describeChanges(before: readonly Dependency[], now: readonly Dependency[]): string | undefined {
  const onlyIn = (list: readonly Dependency[], other: readonly Dependency[]): string[] => {
    const others = new Set(other.map(String));
    return list.filter((dependency) => !others.has(String(dependency))).map(([name]) => name);
  };
  const names = [...new Set([...onlyIn(now, before), ...onlyIn(before, now)])];
  if (names.length <= 1) return names[0] && `${names[0]} has changed`;
  const more = names.length - MAX_NAMED_CHANGES;
  const named = more > 1 ? [...names.slice(0, MAX_NAMED_CHANGES), plural(more, 'other')] : names;
  return `${named.slice(0, -1).join(', ')} and ${named.at(-1)} have changed`;
}

/** What `cache: true` adds to a journal: the hashes of files, and all that the results depend on besides their items. */
export class Cache {
  readonly hashes: ContentHashes;
  /** What differs from the last run, once the cache is open. */
  changes: string | undefined;
  /** Whether something that the results depend on cannot be compared. That has been reported. */
  isUnusable = false;
  readonly #identity: Identity;
  readonly #version: string | undefined;
  readonly #notes: Notes;
  readonly #messages: JournalMessages;
  readonly #codeFiles: FileState[] = [];
  #stored: StoredDependencies | undefined;

  constructor(identity: Identity, version: string | undefined, notes: Notes, messages: JournalMessages) {
    this.hashes = new ContentHashes(notes);
    this.#identity = identity;
    this.#version = version;
    this.#notes = notes;
    this.#messages = messages;
  }

  /** Resolves with the stamp that a result must have to be reused. */
  async open(): Promise<string> {
    const { wording } = this.#messages;
    const data = dataDigest(this.#identity.workerData);
    if (data instanceof Error) this.#needVersion(`${wording.data} cannot be compared, as ${data.message}`);
    const list: Dependency[] = [
      ['the version', JSON.stringify(this.#version ?? null)],
      [wording.data, data instanceof Error ? '' : data],
      ...(await this.#readCode()),
    ];
    if (this.isUnusable) return uniqueStamp();

    const before = this.#notes.get<StoredDependencies>(NOTE);
    this.#stored = { list, generation: before?.generation ?? 0 };
    this.changes = before && describeChanges(before.list, list);
    if (!before || this.changes) this.#notes.set(NOTE, this.#stored);
    if (!before && this.#identity.isCommand && this.#version === undefined) {
      this.#messages.inform(
        'it compares the program and the files that the command names. ' +
          'If the results depend on other code, such as a library, add --journal-version',
      );
    }
    return digest(`cache ${JSON.stringify(this.#stored)}`, STAMP_BYTES);
  }

  close(): void {
    this.hashes.close();
    const edited = this.#codeFiles.find(hasChangedSince);
    if (!edited || !this.#stored) return;
    this.#notes.set(NOTE, { ...this.#stored, generation: this.#stored.generation + 1 });
    this.#messages.warn(
      `${portablePath(edited.path)} changed during the run, so every item runs again next time`,
    );
  }

  async #readCode(): Promise<Dependency[]> {
    const { work, file, isRemote, commandFiles } = this.#identity;
    const entries = commandFiles?.() ?? (work || isRemote || !file ? undefined : [file]);
    if (!entries) {
      const reason = work
        ? 'a function can use any variable or module around it'
        : "it is on the cluster's servers";
      this.#needVersion(`the code cannot be compared, as ${reason}`);
    }
    const lists = await Promise.all((entries ?? []).map((entry) => this.#readProgram(resolve(entry))));
    return work ? [['the function', sha256(`${work}`, 'base64')]] : lists.flat();
  }

  /** A file, the local files that it imports, and the versions of the packages that they import. */
  async #readProgram(entry: string): Promise<Dependency[]> {
    let imports: Imports = { files: [entry], settings: [], problem: undefined };
    try {
      // A command's other files are programs in other languages, or data.
      if (!this.#identity.isCommand || /\.[cm]?[jt]s$/.test(entry)) imports = traceImports(entry);
    } catch (error) {
      imports.problem = reasonOf(error);
    }
    if (imports.problem) this.#needVersion(`the code cannot be compared, as ${imports.problem}`);

    const folder = dirname(imports.files[0]);
    const files = imports.files.flatMap((file) => stateIfFile(file) ?? []);
    for (const file of files) this.#watch(file);
    const hashes = await Promise.all(files.map((file) => this.hashes.of(file)));
    return [
      ...files.map(({ path }, at) => [portablePath(path, folder), hashes[at]] as const),
      ...imports.settings,
    ];
  }

  #watch(file: FileState): void {
    this.#codeFiles.push(file);
    const { changedAt = 0 } = file;
    // A time in the future comes from another machine's clock, and says nothing.
    if (changedAt <= (this.#identity.openedAt ?? Infinity) || changedAt > Date.now() + 1) return;
    this.isUnusable = true;
    const problem = 'has changed since the pool was opened, and its workers may still run the old code';
    this.#messages.warn(
      `${basename(file.path)} ${problem}. Nothing is reused until you open a new pool`,
      problem,
    );
  }

  #needVersion(problem: string): void {
    if (this.#version !== undefined) return;
    this.isUnusable = true;
    this.#messages.warn(
      `${problem}. Nothing is reused until you set \`version\` (--journal-version), and change it with the code`,
    );
  }
}
