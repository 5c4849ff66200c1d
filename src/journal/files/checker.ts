import { arrayOf, aString, check, either } from '../../base/check.js';
import type { ContentHashes } from '../cache/hashes.js';
import type { JournalMessages } from '../messages.js';
import type { JournalOptions } from '../options.js';
import { STALE_FILES } from '../storage/entry.js';
import { anyNamedFile, mayNameFile } from './guess.js';
import { FolderListing } from './listing.js';
import type { SharedFiles } from './shared.js';
import {
  compareStates,
  type FileState,
  isAmong,
  isFolder,
  stampOf,
  stateIfFile,
  statesBelow,
  statIfPresent,
} from './state.js';

/** The paths of one item, from the options `files`, `inputs` and `outputs`. */
export interface ItemFiles {
  /** All three kinds together. */
  readonly paths: readonly string[];
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  /** The files as they were before the task. */
  before: readonly FileState[];
  /** Set for a record none of whose strings is in this listing of the working folder. */
  readonly absentFrom?: ReadonlySet<number>;
}

/** What a task has left behind. */
export interface FilesAfterTask {
  readonly stamp: string;
  /** The files that changed during the task, although the result is kept. */
  readonly changed: readonly string[];
}

const NONE: readonly never[] = [];
const WITHOUT_FILES: ItemFiles = { paths: NONE, inputs: NONE, outputs: NONE, before: NONE };
/** How many paths are remembered, to notice those that several items name. */
const MAX_RECENT_PATHS = 4096;
const MAX_DESCRIBED_PATHS = 3;

const somePaths = either(aString, arrayOf(aString));

function callOption(name: string, option: JournalOptions['files'], item: unknown): readonly string[] {
  if (!option) return NONE;
  const paths = option(item);
  if (option === anyNamedFile) return paths as string[];
  check(`journal.${name}()`, paths, somePaths);
  return typeof paths === 'string' ? [paths] : [...paths];
}

/** Decides whether the files of an item have changed, by their sizes and modification times, or by their `hashes`. */
export class FileChecker {
  readonly #options: JournalOptions;
  readonly #shared: SharedFiles;
  readonly #messages: JournalMessages;
  readonly #hashes: ContentHashes | undefined;
  /** Whether `files` returns every string of an item, and not paths that the user has named. */
  readonly #isGuessing: boolean;
  readonly #listing = new FolderListing();
  /** For the paths of recent tasks, whether more than one item has named them. */
  readonly #isNamedTwice = new Map<string, boolean>();
  /** Shared by the records that name no file, so that none of their strings is kept while they run. */
  #noFiles = WITHOUT_FILES;

  constructor(
    options: JournalOptions,
    shared: SharedFiles,
    messages: JournalMessages,
    hashes?: ContentHashes,
  ) {
    this.#hashes = hashes;
    this.#options = options;
    this.#shared = shared;
    this.#messages = messages;
    this.#isGuessing = options.files === anyNamedFile;
  }

  /** Like `filesOf`, for an item that can be parsed again after its task. Most such items name no file. */
  filesOfRecord(item: unknown): ItemFiles {
    const { inputs, outputs } = this.#options;
    // A shared file counts even while it is missing.
    const names = this.#isGuessing && !inputs && !outputs && this.#shared.isEmpty && this.#listing.current();
    if (!names || mayNameFile(item, names)) return this.filesOf(item);
    if (this.#noFiles.absentFrom !== names) this.#noFiles = { ...WITHOUT_FILES, absentFrom: names };
    return this.#noFiles;
  }

  /** The files to check after a task. A record that named no file before may name one now. */
  filesAfter(task: { readonly item?: unknown }, files: ItemFiles): ItemFiles | undefined {
    if (!files.absentFrom) return files;
    if (files.absentFrom === this.#listing.current() && this.#shared.isEmpty) return undefined;
    const created = { ...WITHOUT_FILES, paths: anyNamedFile(task.item) };
    this.beforeTask(task.item, created);
    return created;
  }

  /** Call this as the item is read, because its task may change the item. */
  filesOf(item: unknown): ItemFiles {
    const named = callOption('files', this.#options.files, item);
    const inputs = callOption('inputs', this.#options.inputs, item);
    const outputs = callOption('outputs', this.#options.outputs, item);
    // A path is listed once, so that moving it from one option to another keeps the results.
    const paths =
      inputs.length + outputs.length === 0
        ? named
        : [...named, ...new Set([...inputs, ...outputs].filter((path) => !named.includes(path)))];
    const files: ItemFiles = { paths, inputs, outputs, before: NONE };
    this.refresh(files);
    if (this.#hashes && this.#isGuessing && typeof item === 'string') this.#warnIfFolder(item, files);
    return files;
  }

  /** In a cache, adds the hashes to `files.before`. Returns a promise if a file has to be read for that. */
  addHashes(files: ItemFiles): Promise<void> | undefined {
    if (!this.#hashes || files.before.length === 0) return undefined;
    const use = (states: readonly FileState[]): undefined => {
      files.before = states;
    };
    const states = this.#hashes.addTo(files.before);
    return states instanceof Promise ? states.then(use) : use(states);
  }

  /** Looks at the files again, for a task that has had to wait. */
  refresh(files: ItemFiles): void {
    try {
      files.before = this.#look(files);
    } catch (cause) {
      throw this.#messages.error('check a file for', cause);
    }
  }

  /** The stamp that a stored result must have to be reused. */
  stampBefore(files: ItemFiles): string {
    return this.#stamp(files, files.before);
  }

  missingOutput({ outputs }: ItemFiles): string | undefined {
    return outputs.length === 0 ? undefined : outputs.find((path) => !statIfPresent(path));
  }

  /** Names the files that may have changed. A stamp covers all of an item's files, so it cannot tell which one did. */
  describe({ paths, inputs, outputs, before }: ItemFiles): string {
    const known = this.#isGuessing ? [...before.map(({ path }) => path), ...inputs, ...outputs] : paths;
    const names = [...new Set(known)];
    return names.length === 0 || names.length > MAX_DESCRIBED_PATHS ? 'one of its files' : names.join(' or ');
  }

  /** Notes that an item is going to run. */
  beforeTask(item: unknown, files: ItemFiles): void {
    if (files.absentFrom) return;
    if (this.#isNamedTwice.size > MAX_RECENT_PATHS) this.#isNamedTwice.clear();
    // An item that is one path shares that path only with its own repeats.
    const paths = this.#isGuessing && typeof item !== 'string' ? files.paths : files.outputs;
    for (const path of paths.length > 1 ? new Set(paths) : paths) {
      const isNamedTwice = this.#isNamedTwice.has(path);
      this.#isNamedTwice.set(path, isNamedTwice);
      if (isNamedTwice && files.outputs.includes(path) && !this.#shared.has(path))
        this.#shared.add(path, true);
    }
    if (!this.#shared.isEmpty) for (const path of files.paths) this.#shared.use(path);
  }

  /** Notes that files may have been created, because tasks have ended or more records have been read. */
  expireListing(): void {
    this.#listing.expire();
  }

  /**
   * Compares the files with their state before the task, and warns of what the options do not explain. Returns a
   * promise if a file has to be hashed for that.
   */
  afterTask(files: ItemFiles): FilesAfterTask | Promise<FilesAfterTask> {
    const { task } = this.#messages.wording;
    const states = this.#look(files);
    const missing = this.missingOutput(files);
    if (missing !== undefined) {
      this.#messages.warnOfFile(
        missing,
        `was not written by its ${task}, so its item will run again next time`,
      );
      return { stamp: STALE_FILES, changed: NONE };
    }
    const after = this.#hashes?.addTo(states) ?? states;
    return after instanceof Promise
      ? after.then((hashed) => this.#compare(files, hashed))
      : this.#compare(files, after);
  }

  #compare(files: ItemFiles, after: readonly FileState[]): FilesAfterTask {
    const { task, declareFile } = this.#messages.wording;
    if (after.length + files.before.length === 0) return { stamp: this.#stamp(files, after), changed: NONE };

    const { modified, createdOrRemoved } = compareStates(files.before, after);
    const all = [...modified, ...createdOrRemoved];
    const input = this.changedInput(files, all);
    // A cache keeps no result that is in doubt.
    const inDoubt = this.#hashes && modified.find((path) => !isAmong(path, files.outputs));
    const cause = input ?? inDoubt;
    if (cause !== undefined) {
      const problem = `changed while its ${task} ran, so its item will run again next time`;
      this.#messages.warnOfFile(cause, problem, input === undefined ? declareFile : '');
      return { stamp: STALE_FILES, changed: NONE };
    }
    for (const path of all) if (this.#isGuessing && !isAmong(path, files.outputs)) this.#noteChange(path);
    // A file that a task creates or removes is evidently its own doing, so only a modified file is in doubt.
    return { stamp: this.#stamp(files, after), changed: this.warnOfChanges(files, modified) };
  }

  /** The first of the `changed` paths that the task was only meant to read. */
  changedInput({ inputs, outputs }: ItemFiles, changed: readonly string[]): string | undefined {
    return changed.find((path) => isAmong(path, inputs) && !isAmong(path, outputs));
  }

  /** Warns of each path that changed during a task and is not one of its outputs. Returns those paths. */
  warnOfChanges({ outputs }: ItemFiles, changed: readonly string[]): string[] {
    const unexplained = changed.filter((path) => !isAmong(path, outputs));
    const { task, declareFile } = this.#messages.wording;
    const problem = `changed while its ${task} ran, so the result that is kept may be out of date`;
    for (const path of unexplained) this.#messages.warnOfFile(path, problem, declareFile);
    return unexplained;
  }

  #warnIfFolder(item: string, { before, inputs, outputs }: ItemFiles): void {
    if (before.length + inputs.length + outputs.length > 0 || !isFolder(item)) return;
    const advice = 'To compare them, name the folder in `inputs` (--reads {})';
    this.#messages.warnOfFile(item, 'is a folder, whose files are not compared', advice);
  }

  #noteChange(path: string): void {
    if (this.#shared.has(path)) this.#shared.noteChange(path);
    else if (this.#isNamedTwice.get(path)) this.#shared.add(path, false);
  }

  #look({ paths, inputs, outputs }: ItemFiles): readonly FileState[] {
    let states: FileState[] | undefined;
    for (const path of paths) {
      const isOutput = outputs.includes(path);
      if (!this.#isGuessing || isOutput || inputs.includes(path)) {
        // A shared output may be a folder that holds the files of all items, which is too slow to read for each.
        if (isOutput && this.#shared.has(path)) continue;
        states = (states ?? []).concat(statesBelow(path));
      } else if (!this.#listing.lacks(path)) {
        const state = stateIfFile(path);
        states ??= [];
        if (state) states.push(state);
      }
    }
    return states ?? NONE;
  }

  #stamp({ paths, inputs, outputs }: ItemFiles, states: readonly FileState[]): string {
    if (this.#shared.isEmpty) return stampOf(states);
    const shared = paths.filter(
      (path) =>
        this.#shared.has(path) && (outputs.includes(path) || (this.#isGuessing && !isAmong(path, inputs))),
    );
    return stampOf([
      ...states.filter(({ path }) => !shared.includes(path)),
      ...shared.flatMap((path) => this.#shared.statesOf(path)),
    ]);
  }
}
