import { digest } from '../digest.js';
import { sharedFileKey } from '../key.js';
import {
  decodeResult,
  EntryKind,
  type NewEntry,
  NO_FILES,
  noteEntry,
  STALE_FILES,
  STAMP_BYTES,
  type StoredEntry,
  UNKNOWN_CODE,
} from '../storage/entry.js';
import { type FileState, stampOf, statesBelow } from './state.js';

/** The stored stamp while tasks may be writing to the file. A run that is killed leaves it behind. */
const BEING_WRITTEN = STALE_FILES;
/** The `edition` of a file that has never been edited between runs. */
const FIRST_EDITION = NO_FILES;

interface SharedFile {
  readonly path: string;
  /** Changes whenever the file is edited between two runs. */
  edition: string;
  /** The file's stamp when it was last looked at. */
  stamp: string;
  /** Whether the tasks write to it, which is assumed once it has changed twice. */
  isWrittenByTasks: boolean;
  /** Whether an item that names it has been started in this run. */
  isInUse: boolean;
}

/** Never `NO_FILES`, which marks an entry of release 0.2, where no stamp was stored. */
const currentStamp = (path: string): string => digest(stampOf(statesBelow(path)), STAMP_BYTES);

/**
 * Files that several items name and that changed during a run, such as a log that every task appends to.
 *
 * If each result stored the state of such a file, the next task would make that result out of date. So the journal
 * stores one state for the file, as each run leaves it. If the next run finds another state, the file gets a new
 * edition. Results store the edition in place of the state.
 */
export class SharedFiles {
  readonly #files = new Map<string, SharedFile>();
  readonly #save: (entry: NewEntry) => void;

  constructor(save: (entry: NewEntry) => void) {
    this.#save = save;
  }

  /** Takes over a file from an earlier run. Returns false if that run was killed, so that edits cannot be detected. */
  load(entry: StoredEntry, journalWrittenAt: number): boolean {
    const path = decodeResult(entry.body) as string;
    const stored = entry.stamp('files');
    const file = {
      path,
      edition: entry.stamp('settings'),
      stamp: currentStamp(path),
      isWrittenByTasks: entry.key.occurrence === 0,
      isInUse: false,
    };
    this.#files.set(path, file);
    if (stored === file.stamp) return true;
    const wasEdited =
      stored === NO_FILES
        ? statesBelow(path).some(({ modifiedAt }) => modifiedAt > journalWrittenAt)
        : stored !== BEING_WRITTEN;
    if (wasEdited) file.edition = digest(file.edition + file.stamp, STAMP_BYTES);
    this.#store(file);
    return stored !== BEING_WRITTEN;
  }

  get isEmpty(): boolean {
    return this.#files.size === 0;
  }

  has(path: string): boolean {
    return this.#files.has(path);
  }

  /** What a result stores in place of the file's state. */
  statesOf(path: string): FileState[] {
    const { edition } = this.#files.get(path) as SharedFile;
    return edition === FIRST_EDITION ? [] : [{ path, version: edition, modifiedAt: 0 }];
  }

  add(path: string, isWrittenByTasks: boolean): void {
    const file = { path, edition: FIRST_EDITION, stamp: currentStamp(path), isWrittenByTasks, isInUse: true };
    this.#files.set(path, file);
    this.#store(file);
  }

  /** Notes that an item that names this path is about to run. */
  use(path: string): void {
    const file = this.#files.get(path);
    if (!file || file.isInUse) return;
    file.isInUse = true;
    if (file.isWrittenByTasks) this.#store(file);
  }

  /** Notes that the file changed while a task ran. Several tasks may have seen the same change. */
  noteChange(path: string): void {
    const file = this.#files.get(path) as SharedFile;
    if (file.isWrittenByTasks || file.stamp === currentStamp(path)) return;
    file.isWrittenByTasks = true;
    this.#store(file);
  }

  /** Stores the state in which this run leaves the files that its tasks write. */
  close(): void {
    for (const file of this.#files.values()) {
      if (!file.isInUse || !file.isWrittenByTasks) continue;
      file.isInUse = false;
      file.stamp = currentStamp(file.path);
      this.#store(file);
    }
  }

  #store({ path, edition, stamp, isWrittenByTasks, isInUse }: SharedFile): void {
    const key = sharedFileKey(path);
    key.occurrence = isWrittenByTasks ? 0 : 1;
    const files = isInUse && isWrittenByTasks ? BEING_WRITTEN : stamp;
    const stamps = { settings: edition, files, code: UNKNOWN_CODE };
    this.#save(noteEntry(EntryKind.sharedFile, key, JSON.stringify(path), stamps));
  }
}
