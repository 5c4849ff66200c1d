import { aString, check } from '../base/check.js';
import { reasonOf } from '../display/text/describe.js';
import { isFilePart } from '../files/part-bytes.js';
import { JsonValue } from '../wire/small-json.js';
import { FileChecker, type ItemFiles } from './files/checker.js';
import type { SharedFiles } from './files/shared.js';
import { codeStamp, type Identity, settingsStamp } from './identity.js';
import { type ItemKey, isSameItem, keyOfName, keyOfValue } from './key.js';
import type { JournalMessages } from './messages.js';
import type { JournalOptions } from './options.js';
import type { Extent } from './storage/catalog.js';
import { ANY_INDEX, decodeResult, STALE_FILES, type StoredEntry, UNKNOWN_CODE } from './storage/entry.js';
import type { EntryReader } from './storage/reader.js';

/** Why an item has to run. */
export interface RunReason {
  readonly kind: 'new' | 'changed' | 'failed';
  readonly text: string;
}

export const IS_NEW: RunReason = { kind: 'new', text: 'it is new' };
const HAS_FAILED: RunReason = { kind: 'failed', text: 'it failed before' };
const changed = (text: string): RunReason => ({ kind: 'changed', text });
export const STALE_PART = changed('its file has changed since it was split');
const HAS_MOVED = changed('its result depends on its position, which has changed');

/** The item of the shipped `checksum` worker is a path that the worker only reads. */
function withKnownInputs(options: JournalOptions, { worker }: Identity): JournalOptions {
  if (worker !== 'threadboard/workers/checksum' || options.inputs) return options;
  return { ...options, inputs: (item) => (typeof item === 'string' ? item : []) };
}

/** Decides whether a stored result is still valid for an item. It writes nothing, so a dry run uses it too. */
export class ResultLookup {
  readonly settings: string;
  readonly code: string;
  /** Absent if items have no files. */
  readonly checker: FileChecker | undefined;
  readonly #options: JournalOptions;
  readonly #identity: Identity;
  readonly #messages: JournalMessages;
  readonly #shared: SharedFiles;
  /** Whether the user has asked for files to be compared between runs. */
  readonly #comparesFiles: boolean;

  constructor(options: JournalOptions, identity: Identity, shared: SharedFiles, messages: JournalMessages) {
    this.#options = options;
    this.#identity = identity;
    this.#shared = shared;
    this.#messages = messages;
    this.settings = settingsStamp(options.version, identity.workerData, (line) => messages.warn(line));
    this.code = codeStamp(identity);
    this.#comparesFiles = Boolean(options.files ?? options.inputs ?? options.outputs);
    const fileOptions = withKnownInputs(options, identity);
    if (this.#comparesFiles || fileOptions.inputs)
      this.checker = new FileChecker(fileOptions, shared, messages);
  }

  /** Finds out which shared files have been edited since the journal was last written. */
  loadSharedFiles(reader: EntryReader, writtenAt: number): void {
    for (const extent of this.#comparesFiles ? reader.catalog.sharedFiles : []) {
      const entry = reader.read(extent);
      if (this.#shared.load(entry, writtenAt)) continue;
      const problem = 'was being written when the last run was killed, so an edit since then is not detected';
      this.#messages.warnOfFile(decodeResult(entry.body) as string, problem);
    }
  }

  /** Returns an error for an item that cannot be identified by its value. Throws if the `key` option fails. */
  keyOf(item: unknown, index: number): ItemKey | Error {
    const { key } = this.#options;
    if (key) {
      const name = key(item);
      check('journal.key()', name, aString);
      // The same range of another version of a file is another item, whatever the user calls it.
      return keyOfName(isFilePart(item) ? `${name} ${item.fileSize} ${item.modifiedMs}` : name);
    }
    try {
      return keyOfValue(item, !this.#identity.work);
    } catch (cause) {
      const reason = `item ${index} cannot be told from others by its value, as ${reasonOf(cause)}`;
      return this.#messages.error('use', new TypeError(`${reason}. Give the journal a \`key\``, { cause }));
    }
  }

  /** Returns the result to reuse, or the reason why the item has to run. */
  find(
    reader: EntryReader,
    key: ItemKey,
    index: number,
    files: ItemFiles | undefined,
  ): { value: unknown } | RunReason {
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

  #tryResult(
    reader: EntryReader,
    extent: Extent | undefined,
    key: ItemKey,
    files: ItemFiles | undefined,
  ): { value: unknown } | RunReason | undefined {
    if (!extent) return undefined;
    const entry = reader.read(extent);
    if (entry.index !== ANY_INDEX && !isSameItem(entry.key, key)) return undefined;
    if (!entry.hasSettings(this.settings)) {
      const { settingsChanged } = this.#messages.wording;
      this.#messages.warn(`${settingsChanged}, so items run again`, settingsChanged);
      return changed(settingsChanged);
    }
    const found = (files && this.#checkFiles(reader, entry, files)) ?? this.#decode(entry);
    if ('value' in found) this.#warnIfEdited(entry);
    return found;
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

  #decode(entry: StoredEntry): { value: unknown } | RunReason {
    const { body } = entry;
    const { attachments } = this.#identity;
    if (typeof body === 'string' && !attachments) return new JsonValue(body);
    let problem: string;
    try {
      const value = decodeResult(body);
      if (attachments?.isComplete(value) ?? true) return { value };
      problem = 'its stored output is missing or incomplete';
    } catch (error) {
      problem = reasonOf(error);
    }
    this.#messages.warn(`a result cannot be read (${problem}), so its item runs again`);
    return changed('its stored result cannot be read');
  }

  #warnIfEdited(entry: StoredEntry): void {
    if (entry.hasCode(this.code) || this.#options.version !== undefined) return;
    if (this.code === UNKNOWN_CODE || entry.hasCode(UNKNOWN_CODE)) return;
    this.#messages.warn(this.#messages.wording.codeEdited);
  }
}
