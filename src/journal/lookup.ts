import { aString, check } from '../base/check.js';
import type { Counts } from '../display/job/counters.js';
import { reasonOf } from '../display/text/describe.js';
import { isFilePart } from '../files/part-bytes.js';
import { JsonValue } from '../wire/small-json.js';
import { Cache } from './cache/cache.js';
import { FileChecker, type ItemFiles } from './files/checker.js';
import { anyNamedFile } from './files/guess.js';
import { SharedFiles } from './files/shared.js';
import { codeStamp, dataDigest, type Identity, settingsStamp } from './identity.js';
import { type ItemKey, isSameItem, keyOfName, keyOfValue } from './key.js';
import type { JournalMessages } from './messages.js';
import { type Entries, Notes } from './notes.js';
import type { JournalOptions } from './options.js';
import type { Extent } from './storage/catalog.js';
import { ANY_INDEX, decodeResult, STALE_FILES, type StoredEntry, UNKNOWN_CODE } from './storage/entry.js';
import type { EntryReader } from './storage/reader.js';

/** Why an item has to run. */
export interface RunReason {
  readonly kind: 'new' | 'changed' | 'failed';
  readonly text: string;
}

/** A result that can be reused. It is a `JsonValue` if it is stored as JSON. */
export interface Found {
  readonly value: unknown;
  readonly counts: Counts | undefined;
}

class FoundJson extends JsonValue implements Found {
  readonly counts: Counts | undefined;

  constructor(json: string, counts: Counts | undefined) {
    super(json);
    this.counts = counts;
  }
}

export const IS_NEW: RunReason = { kind: 'new', text: 'it is new' };
const HAS_FAILED: RunReason = { kind: 'failed', text: 'it failed before' };
const changed = (text: string): RunReason => ({ kind: 'changed', text });
export const STALE_PART = changed('its file has changed since it was split');
const HAS_MOVED = changed('its result depends on its position, which has changed');

/** The note with the `version` of a journal that is no cache, and a digest of the `workerData` that it was first used with. */
const VERSIONED_DATA = 'data of the version';

function withKnownFiles(options: JournalOptions, { worker }: Identity): JournalOptions {
  if (options.cache) return { ...options, files: options.files ?? anyNamedFile };
  // The item of the shipped `checksum` worker is a path that the worker only reads.
  if (worker !== 'threadboard/workers/checksum' || options.inputs) return options;
  return { ...options, inputs: (item) => (typeof item === 'string' ? item : []) };
}

/** Decides whether a stored result is still valid for an item. It records no result, so a dry run uses it too. */
export class ResultLookup {
  /** A cache has its settings only once it is open. */
  settings = '';
  readonly code: string;
  readonly notes: Notes;
  /** Absent if items have no files. */
  readonly checker: FileChecker | undefined;
  readonly #options: JournalOptions;
  readonly #identity: Identity;
  readonly #entries: Entries;
  readonly #messages: JournalMessages;
  readonly #shared: SharedFiles;
  readonly #cache: Cache | undefined;
  /** Whether the user has asked for files to be compared between runs. */
  readonly #comparesFiles: boolean;
  #hasOtherData = false;

  constructor(options: JournalOptions, identity: Identity, entries: Entries, messages: JournalMessages) {
    const { version, cache, files, inputs, outputs } = options;
    this.#options = options;
    this.#identity = identity;
    this.#entries = entries;
    this.#messages = messages;
    this.#shared = new SharedFiles((entry) => entries.save([entry]));
    this.notes = new Notes(entries);
    if (cache) this.#cache = new Cache(identity, version, this.notes, messages);
    else this.settings = settingsStamp(version, identity.workerData, (line) => messages.warn(line));
    this.code = cache ? UNKNOWN_CODE : codeStamp(identity);
    this.#comparesFiles = Boolean(cache || (files ?? inputs ?? outputs));
    const fileOptions = withKnownFiles(options, identity);
    if (this.#comparesFiles || fileOptions.inputs)
      this.checker = new FileChecker(fileOptions, this.#shared, messages, this.#cache?.hashes);
  }

  /** Finds out what has been edited since the journal was last written. A cache needs some time for that. */
  open(writtenAt: number): Promise<void> | undefined {
    const reader = this.#entries.reader();
    for (const extent of this.#comparesFiles ? reader.catalog.sharedFiles : []) {
      const entry = reader.read(extent);
      if (this.#shared.load(entry, writtenAt)) continue;
      const problem = 'was being written when the last run was killed, so an edit since then is not detected';
      this.#messages.warnOfFile(decodeResult(entry.body) as string, problem);
    }
    if (!this.#cache) this.#compareVersionedData();
    return this.#cache?.open().then((settings) => {
      this.settings = settings;
    });
  }

  /** Stores the state in which the run leaves its shared files and its code. */
  close(): void {
    this.#cache?.close();
    this.#shared.close();
  }

  /** Returns an error for an item that cannot be identified by its value. Throws if the `key` option fails. */
  keyOf(item: unknown, index: number, isRecord = false): ItemKey | Error {
    const { key } = this.#options;
    if (key) {
      const name = key(item);
      check('journal.key()', name, aString);
      // The same range of another version of a file is another item, whatever the user calls it.
      return keyOfName(isFilePart(item) ? `${name} ${item.fileSize} ${item.modifiedMs}` : name);
    }
    try {
      return keyOfValue(item, !this.#identity.work, isRecord);
    } catch (cause) {
      const reason = `item ${index} cannot be told from others by its value, as ${reasonOf(cause)}`;
      return this.#messages.error('use', new TypeError(`${reason}. Give the journal a \`key\``, { cause }));
    }
  }

  /** Returns the result to reuse, or the reason why the item has to run. */
  find(key: ItemKey, index: number, files: ItemFiles | undefined): Found | RunReason {
    const reader = this.#entries.reader();
    const { catalog } = reader;
    try {
      const atIndex = this.#tryResult(reader, catalog.resultAt(index), key, files);
      if (atIndex && 'value' in atIndex) return atIndex;
      const found = this.#tryResult(reader, catalog.resultOf(key), key, files) ?? atIndex;
      if (found && 'value' in found) return found;
      if (catalog.hasFailed(key)) return HAS_FAILED;
      return found ?? (catalog.hasSucceeded(key) ? HAS_MOVED : IS_NEW);
    } catch (cause) {
      throw this.#messages.error('read', cause);
    }
  }

  /** A `version` replaces the comparison of `workerData`, which is easy to forget. */
  #compareVersionedData(): void {
    const { version } = this.#options;
    const data = version !== undefined && dataDigest(this.#identity.workerData);
    if (typeof data !== 'string') return;
    const [storedVersion, storedData] = this.notes.get<string[]>(VERSIONED_DATA) ?? [];
    if (storedVersion === version) this.#hasOtherData = storedData !== data;
    else this.notes.set(VERSIONED_DATA, [version, data]);
  }

  #tryResult(
    reader: EntryReader,
    extent: Extent | undefined,
    key: ItemKey,
    files: ItemFiles | undefined,
  ): Found | RunReason | undefined {
    if (!extent) return undefined;
    const entry = reader.read(extent);
    if (entry.index !== ANY_INDEX && !isSameItem(entry.key, key)) return undefined;
    if (!entry.hasSettings(this.settings)) return this.#settingsChanged();
    const found = (files && this.#checkFiles(reader, entry, files)) ?? this.#decode(reader, entry);
    if ('value' in found) this.#warnIfEdited(entry);
    return found;
  }

  #settingsChanged(): RunReason {
    const cache = this.#cache;
    if (cache?.isUnusable) return changed('the code or the data cannot be compared');
    const reason = cache
      ? (cache.changes ?? 'some results are from other code or data')
      : this.#messages.wording.settingsChanged;
    this.#messages.warn(`${reason}, so items run again`);
    return changed(reason);
  }

  #checkFiles(reader: EntryReader, entry: StoredEntry, files: ItemFiles): RunReason | undefined {
    const checker = this.checker as FileChecker;
    const missing = checker.missingOutput(files);
    if (missing !== undefined) return changed(`${missing} is missing`);
    if (entry.hasFiles(STALE_FILES))
      return changed('an input changed while it ran, or it left an output unwritten');
    if (!this.#comparesFiles) return undefined;
    if (!entry.hasFiles(checker.stampBefore(files))) return changed(`${checker.describe(files)} has changed`);

    const extent = reader.catalog.changedFilesOf(entry.key);
    if (!extent) return undefined;
    const changedPaths = decodeResult(reader.read(extent).body) as string[];
    const input = checker.changedInput(files, changedPaths);
    if (input !== undefined) return changed(`${input} changed while it ran`);
    checker.warnOfChanges(files, changedPaths);
    return undefined;
  }

  #decode(reader: EntryReader, entry: StoredEntry): Found | RunReason {
    const { body } = entry;
    const { attachments } = this.#identity;
    const countsAt = reader.catalog.countsOf(entry);
    const counts = countsAt && (decodeResult(reader.read(countsAt).body) as Counts);
    if (typeof body === 'string' && !attachments) return new FoundJson(body, counts);
    let problem: string;
    try {
      const value = decodeResult(body);
      if (attachments?.isComplete(value) ?? true) return { value, counts };
      problem = 'its stored output is missing or incomplete';
    } catch (error) {
      problem = reasonOf(error);
    }
    this.#messages.warn(`a result cannot be read (${problem}), so its item runs again`);
    return changed('its stored result cannot be read');
  }

  #warnIfEdited(entry: StoredEntry): void {
    if (this.#hasOtherData) this.#messages.warn(this.#messages.wording.dataEdited);
    if (entry.hasCode(this.code) || this.#options.version !== undefined) return;
    if (this.code === UNKNOWN_CODE || entry.hasCode(UNKNOWN_CODE)) return;
    this.#messages.warn(this.#messages.wording.codeEdited);
  }
}
