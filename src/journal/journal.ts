import { reasonOf } from '../display/text/describe.js';
import { plural } from '../display/text/numbers.js';
import { isStalePart } from '../files/part-bytes.js';
import { removeUnusedAttachments } from './cleanup.js';
import type { ItemFiles } from './files/checker.js';
import { SharedFiles } from './files/shared.js';
import { type Identity, ownerOf, settingsStamp } from './identity.js';
import { changedFilesKey, type ItemKey } from './key.js';
import { ResultLookup, STALE_PART } from './lookup.js';
import { type JournalLog, JournalMessages } from './messages.js';
import { type JournalOptions, journalOptions } from './options.js';
import { type PendingItem, PendingItems } from './pending.js';
import {
  ANY_INDEX,
  EntryKind,
  encodeResult,
  type NewEntry,
  NO_FILES,
  noteEntry,
  resultEntry,
} from './storage/entry.js';
import { Lock, STALE_CLAIM_MS } from './storage/lock.js';
import { locateFile, Store } from './storage/store.js';
import { UncopiedValues } from './uncopied.js';
import { upgradeRecord } from './upgrade.js';

export type { Identity };

interface JournaledTask {
  readonly index: number;
  readonly item?: unknown;
}

/** Records the results of one batch, and finds the results of earlier runs that are still valid. */
export class Journal {
  /** Present if another process may hold the lock. Until it resolves, only `close` may be called. */
  readonly ready: Promise<void> | undefined;
  readonly #options: JournalOptions;
  readonly #identity: Identity;
  readonly #messages: JournalMessages;
  readonly #sharedFiles = new SharedFiles((entry) => this.#append([entry]));
  readonly #lookup: ResultLookup;
  readonly #uncopied: UncopiedValues | undefined;
  readonly #lock: Lock;
  readonly #pending = new PendingItems();
  readonly #counts = { reused: 0, new: 0, changed: 0, failed: 0 };
  #store!: Store;
  /** The attachments of earlier runs. Those of this run may still be printed after `close`. */
  #oldAttachments: readonly string[] = [];
  #isOpen = false;
  #isRerun = false;
  #isClosed = false;

  /** Opens or creates the file. Throws if the file cannot be used, and leaves it unchanged in that case. */
  constructor(options: string | JournalOptions, identity: Identity, log: JournalLog) {
    this.#options = journalOptions(options);
    this.#identity = identity;
    const messages = new JournalMessages(this.#options.path, log, identity.isCommand);
    this.#messages = messages;
    this.#lookup = new ResultLookup(this.#options, identity, this.#sharedFiles, messages);
    if (identity.work) this.#uncopied = new UncopiedValues(this.#lookup, messages);

    const file = messages.attempt('use', () => locateFile(this.#options.path));
    this.#lock = messages.attempt('use', () => new Lock(file));
    const refuse = (cause: unknown): never => {
      this.#lock.release();
      throw messages.error('use', cause);
    };
    const { foreignOwner } = this.#lock;
    try {
      if (!foreignOwner) {
        this.#open(file, false);
        return;
      }
      messages.warn(`waiting up to ${STALE_CLAIM_MS / 1000} s to see whether ${foreignOwner} still uses it`);
    } catch (cause) {
      refuse(cause);
    }
    this.ready = this.#lock
      .waitForOthers()
      .then(() => (this.#isClosed ? undefined : this.#open(file, true)))
      .catch(refuse);
  }

  /**
   * Returns the stored result of an item, if it is still valid. Call it once for each item, in input order.
   * `isRecord` says that the item has just been parsed from a record of a file.
   */
  find(item: unknown, index: number, isRecord = false): { value: unknown } | undefined {
    const key = this.#lookup.keyOf(item, index);
    if (key instanceof Error) {
      // Most such items cannot be sent to another thread either, and then they fail alone.
      if (this.#uncopied) throw key;
      this.#pending.add(index, key);
      this.#counts.new++;
      return undefined;
    }

    this.#uncopied?.onRead(item, index);
    const { checker } = this.#lookup;
    const files = isRecord ? checker?.filesOfRecord(item) : checker?.filesOf(item);
    const found = this.#lookUp(key, index, files, isStalePart(item));
    if (found) return found;
    if (files) checker?.beforeTask(item, files);
    this.#pending.add(index, { key, files });
    return undefined;
  }

  /** Notes that a task on this thread is about to start. Its item and its files may have changed while it waited. */
  starting({ item, index }: JournaledTask): void {
    const pending = this.#pending.get(index);
    if (!pending || pending instanceof Error) return;
    this.#uncopied?.onStart(item, index, pending.key);
    try {
      if (pending.files) this.#lookup.checker?.refresh(pending.files);
    } catch {
      // The earlier state stays, and `record` reports a file that still cannot be checked.
    }
  }

  /**
   * The results are in the file when this returns. A value may be a `JsonValue`. `indexed` has the offsets of the tasks
   * that read `job.index`.
   */
  record(tasks: readonly JournaledTask[], values: readonly unknown[], indexed: readonly number[]): void {
    const readIndex = new Set(indexed);
    const entries: NewEntry[] = [];
    let firstError: unknown;
    this.#lookup.checker?.expireListing();
    for (let offset = 0; offset < tasks.length; offset++) {
      const task = tasks[offset];
      const pending = this.#takePending(task.index);
      if (pending instanceof Error) {
        firstError ??= pending;
        continue;
      }
      try {
        this.#addResult(entries, task, pending, values[offset], readIndex.has(offset));
      } catch (cause) {
        const number = task.index + this.#messages.wording.firstItemNumber;
        firstError ??= this.#messages.error(`write the result of item ${number} to`, cause);
      }
    }
    this.#append(entries);
    if (firstError) throw firstError;
  }

  /** Notes that an item has failed its last attempt, so that a rerun can count it. */
  fail({ index }: JournaledTask): void {
    const pending = this.#takePending(index);
    if (pending instanceof Error || this.#store.reader.catalog.hasFailed(pending.key)) return;
    this.#append([noteEntry(EntryKind.failure, pending.key)]);
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    try {
      if (!this.#isOpen) return;
      if (!this.#store.failed) this.#tidyUp();
      this.#messages.attempt('write to', () => this.#store.close());
      this.#messages.countUnnamedFiles();
      if (!this.#isRerun) return;
      const { reused, new: added, changed, failed } = this.#counts;
      const others = `${added} new, ${changed} changed, ${failed} failed before`;
      this.#messages.inform(`${plural(reused, 'result')} reused; ${others}`);
    } finally {
      this.#lock.release();
    }
  }

  #open(file: string, moveToCopy: boolean): void {
    const { workerData, attachments } = this.#identity;
    let upgradeSettings: string | undefined;
    this.#store = new Store(file, this.#lock, {
      owner: ownerOf(this.#identity, this.#options),
      fresh: this.#options.fresh ?? false,
      moveToCopy,
      upgrade: (record, writtenAt) => {
        // Format 1 had no `version`.
        upgradeSettings ??= settingsStamp(undefined, workerData);
        return upgradeRecord(record, this.#lookup, upgradeSettings, writtenAt);
      },
      onDamage: (at, copy) =>
        this.#messages.warn(
          `it is damaged at byte ${at}. The intact results are reused, and the other items run again. ` +
            `A copy of the damaged file is in ${copy}`,
        ),
    });
    this.#isOpen = true;
    this.#isRerun = this.#store.reader.catalog.liveBytes > 0;
    if (upgradeSettings !== undefined && workerData !== undefined) {
      this.#messages.warn(
        'upgraded from format 1, whose results are assumed to come from the present `workerData`',
      );
    }
    this.#oldAttachments = attachments?.list() ?? [];
    this.#lookup.loadSharedFiles(this.#store.reader, this.#store.writtenAt);
    this.#compactIfWorthwhile();
  }

  #lookUp(
    key: ItemKey,
    index: number,
    files: ItemFiles | undefined,
    isStale: boolean,
  ): { value: unknown } | undefined {
    const { reader } = this.#store;
    key.occurrence = reader.catalog.countOccurrence(key);
    if (!this.#isRerun) return undefined;
    const found = isStale ? STALE_PART : this.#lookup.find(reader, key, index, files);
    if ('kind' in found) {
      this.#counts[found.kind]++;
      return undefined;
    }
    this.#counts.reused++;
    return found;
  }

  #addResult(
    entries: NewEntry[],
    task: JournaledTask,
    { key, files }: PendingItem,
    value: unknown,
    readIndex: boolean,
  ): void {
    const { index } = task;
    if (this.#uncopied && !this.#uncopied.ranAsRead(task.item, index, key)) return;
    const body = encodeResult(value);
    if (this.#uncopied && !this.#uncopied.survivesStorage(value, body, index)) return;
    const { checker, settings, code } = this.#lookup;
    const named = files && checker?.mayHaveCreated(files) ? checker.filesCreatedBy(task.item) : files;
    const after = named && checker?.afterTask(named);
    const stamps = { settings, files: after?.stamp ?? NO_FILES, code };
    entries.push(resultEntry(key, readIndex ? index : ANY_INDEX, stamps, body));
    if (after?.changed.length) {
      entries.push(noteEntry(EntryKind.changedFiles, changedFilesKey(key), JSON.stringify(after.changed)));
    }
  }

  #takePending(index: number): PendingItem | Error {
    return this.#pending.take(index) ?? this.#messages.error('use', `item ${index} was never read`);
  }

  #append(entries: readonly NewEntry[]): void {
    this.#messages.attempt('write to', () => this.#store.append(entries));
  }

  #tidyUp(): void {
    const { attachments } = this.#identity;
    this.#warnOnError('the state of its shared files could not be saved', () => this.#sharedFiles.close());
    if (attachments) {
      this.#warnOnError('its unused outputs could not be removed', () =>
        removeUnusedAttachments(this.#store, attachments, this.#oldAttachments),
      );
    }
    this.#compactIfWorthwhile();
  }

  #compactIfWorthwhile(): void {
    if (!this.#store.isMostlyDead) return;
    this.#warnOnError('its old records could not be dropped', () => this.#store.compact());
  }

  /** Runs a step whose failure costs no result. */
  #warnOnError(problem: string, step: () => void): void {
    try {
      step();
    } catch (error) {
      this.#messages.warn(`${problem}: ${reasonOf(error)}`);
    }
  }
}
