import type { Counts } from '../display/job/counters.js';
import { reasonOf } from '../display/text/describe.js';
import { plural } from '../display/text/numbers.js';
import { isStalePart } from '../files/part-bytes.js';
import { removeUnusedAttachments } from './cleanup.js';
import type { FilesAfterTask, ItemFiles } from './files/checker.js';
import { type Identity, ownerOf, settingsStamp } from './identity.js';
import { changedFilesKey, type ItemKey, noteKey } from './key.js';
import { type Found, ResultLookup, STALE_PART } from './lookup.js';
import { type JournalLog, JournalMessages } from './messages.js';
import { type JournalOptions, journalOptions } from './options.js';
import { PendingItem, PendingItems } from './pending.js';
import {
  type DatedProgress,
  type FailureOfRun,
  type FailureReport,
  LAST_RUN,
  type RunProgress,
  RunReporter,
} from './report.js';
import { countsKeyOf } from './storage/catalog.js';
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

export type { Found, Identity };

/** An item's stored result, if it is still valid. A cache gives a promise if it has to read a file first. */
export type Finding = Found | undefined | Promise<Found | undefined>;

interface JournaledTask {
  readonly index: number;
  readonly item?: unknown;
}

interface NewResult {
  readonly key: ItemKey;
  /** The only index at which the result is valid, or `ANY_INDEX`. */
  readonly index: number;
  readonly body: string | Buffer;
  readonly counts: Counts | undefined;
}

/** Records the results of one batch, and finds the results of earlier runs that are still valid. */
export class Journal {
  /** Present for a cache, or if another process may hold the lock. Until it resolves, only `close` may be called. */
  readonly ready: Promise<void> | undefined;
  readonly #options: JournalOptions;
  readonly #identity: Identity;
  readonly #messages: JournalMessages;
  readonly #lookup: ResultLookup;
  readonly #uncopied: UncopiedValues | undefined;
  readonly #lock: Lock;
  readonly #pending = new PendingItems();
  readonly #counts = { reused: 0, new: 0, changed: 0, failed: 0 };
  /** The results that wait for the hashes of their files, and the first error in recording one. */
  readonly #recording = new Set<Promise<void>>();
  #recordingError: unknown;
  #reporter: RunReporter | undefined;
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
    const messages = new JournalMessages(this.#options.path, log, identity.isCommand, this.#options.cache);
    this.#messages = messages;
    const entries = { reader: () => this.#store.reader, save: this.#append.bind(this) };
    this.#lookup = new ResultLookup(this.#options, identity, entries, messages);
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
        this.ready = this.#open(file, false);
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

  /** Looks for a valid result. Call this or `findRecords` once for each item, in input order. */
  find(item: unknown, index: number): Finding {
    return this.#find(item, index, false);
  }

  /** Like `find`, for consecutive items that have just been parsed from a file. */
  findRecords(items: readonly unknown[], firstIndex: number): Finding[] {
    this.#lookup.checker?.expireListing();
    return items.map((item, offset) => this.#find(item, firstIndex + offset, true));
  }

  /** Keeps `threadboard status` informed from now on. */
  follow(readProgress: () => RunProgress): void {
    this.#reporter = new RunReporter(readProgress, {
      onReport: (report) => this.#lock.publish(report),
      onLastReport: (report) =>
        this.#warnOnError('its summary could not be saved', () => this.#saveReport(report)),
    });
  }

  /** Notes that a task on this thread is about to start. Its item and its files may have changed while it waited. */
  starting({ item, index }: JournaledTask): void {
    const pending = this.#pending.get(index);
    if (!pending || pending instanceof Error) return;
    this.#uncopied?.onStart(item, index, pending.key);
    try {
      // A cache would have to hash the files again. If they have changed, it runs the item again next time.
      if (pending.files && !this.#options.cache) this.#lookup.checker?.refresh(pending.files);
    } catch {
      // The earlier state stays, and `record` reports a file that still cannot be checked.
    }
  }

  /**
   * The results are in the file when this returns, unless a cache has to hash their files first. A value may be a
   * `JsonValue`. `indexed` has the offsets of the tasks that read `job.index`.
   */
  record(
    tasks: readonly JournaledTask[],
    values: readonly unknown[],
    indexed: readonly number[],
    counts?: readonly (Counts | undefined)[],
  ): void {
    const readIndex = new Set(indexed);
    const entries: NewEntry[] = [];
    let firstError = this.#recordingError;
    this.#lookup.checker?.expireListing();
    for (let offset = 0; offset < tasks.length; offset++) {
      const task = tasks[offset];
      const pending = this.#takePending(task.index);
      if (pending instanceof Error) {
        firstError ??= pending;
        continue;
      }
      try {
        this.#addResult(entries, task, pending, values[offset], readIndex.has(offset), counts?.[offset]);
      } catch (cause) {
        const number = task.index + this.#messages.wording.firstItemNumber;
        firstError ??= this.#messages.error(`write the result of item ${number} to`, cause);
      }
    }
    this.#append(entries);
    if (firstError) throw firstError;
  }

  /** Notes that an item has failed its last attempt, for the count of a rerun and for `threadboard status`. */
  fail(failure: FailureReport): void {
    const pending = this.#takePending(failure.index);
    // An item that could not be read or identified has no key.
    const key = pending instanceof Error ? noteKey(`failure ${failure.index}`) : pending.key;
    const stored: FailureOfRun = { ...failure, run: this.#reporter?.startedAt ?? 0 };
    this.#append([noteEntry(EntryKind.failure, key, JSON.stringify(stored))]);
  }

  /** Resolves when every result that was given to `record` is in the file. */
  async flush(): Promise<void> {
    await Promise.all(this.#recording);
    if (this.#recordingError) throw this.#recordingError;
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    try {
      if (!this.#isOpen) {
        this.#reporter?.close();
        return;
      }
      this.#tidyUp();
      this.#isOpen = false;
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

  #open(file: string, moveToCopy: boolean): Promise<void> | undefined {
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
    this.#compactIfWorthwhile();
    return this.#lookup.open(this.#store.writtenAt);
  }

  #find(item: unknown, index: number, isRecord: boolean): Finding {
    const key = this.#lookup.keyOf(item, index, isRecord);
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
    key.occurrence = this.#store.reader.catalog.countOccurrence(key);
    this.#pending.add(index, new PendingItem(key, files));
    const hashing = files && checker?.addHashes(files);
    if (!hashing) return this.#lookUp(item, index, key, files);
    return hashing.then(() => (this.#isClosed ? undefined : this.#lookUp(item, index, key, files)));
  }

  #lookUp(item: unknown, index: number, key: ItemKey, files: ItemFiles | undefined): Found | undefined {
    if (this.#isRerun) {
      const found = isStalePart(item) ? STALE_PART : this.#lookup.find(key, index, files);
      if ('value' in found) {
        this.#counts.reused++;
        this.#pending.take(index);
        return found;
      }
      this.#counts[found.kind]++;
    }
    if (files) this.#lookup.checker?.beforeTask(item, files);
    return undefined;
  }

  #addResult(
    entries: NewEntry[],
    task: JournaledTask,
    { key, files }: PendingItem,
    value: unknown,
    readIndex: boolean,
    counts: Counts | undefined,
  ): void {
    const { index } = task;
    if (this.#uncopied && !this.#uncopied.ranAsRead(task.item, index, key)) return;
    const body = encodeResult(value);
    if (this.#uncopied && !this.#uncopied.survivesStorage(value, body, index)) return;
    const { checker } = this.#lookup;
    const named = files && checker?.filesAfter(task, files);
    const after = named && checker?.afterTask(named);
    const result = { key, index: readIndex ? index : ANY_INDEX, body, counts };
    if (after instanceof Promise) this.#recordLater(result, after);
    else this.#addEntries(entries, result, after);
  }

  #recordLater(result: NewResult, hashing: Promise<FilesAfterTask>): void {
    const recording = hashing
      .then((after) => this.#append(this.#addEntries([], result, after)))
      .catch((error) => {
        this.#recordingError ??= error;
      })
      .finally(() => this.#recording.delete(recording));
    this.#recording.add(recording);
  }

  #addEntries(
    entries: NewEntry[],
    { key, index, body, counts }: NewResult,
    after: FilesAfterTask | undefined,
  ): NewEntry[] {
    const { settings, code } = this.#lookup;
    entries.push(resultEntry(key, index, { settings, files: after?.stamp ?? NO_FILES, code }, body));
    if (counts) entries.push(noteEntry(EntryKind.counts, countsKeyOf(key, index), JSON.stringify(counts)));
    if (after?.changed.length) {
      entries.push(noteEntry(EntryKind.changedFiles, changedFilesKey(key), JSON.stringify(after.changed)));
    }
    return entries;
  }

  #takePending(index: number): PendingItem | Error {
    return this.#pending.take(index) ?? this.#messages.error('use', `item ${index} was never read`);
  }

  #append(entries: readonly NewEntry[]): void {
    // A file's hash may arrive after the batch has been cancelled.
    if (!this.#isOpen) return;
    this.#messages.attempt('write to', () => this.#store.append(entries));
    this.#reporter?.catchUp();
  }

  #saveReport(report: DatedProgress): void {
    if (!this.#isOpen || this.#store.failed) return;
    const { liveEntries } = this.#store.reader.catalog;
    // If the file has a result for each item and nothing else, a report would add nothing.
    const isEvident = report.succeeded === report.total && liveEntries === report.total;
    if (liveEntries > 0 && !isEvident) this.#lookup.notes.set(LAST_RUN, report);
  }

  #tidyUp(): void {
    const { attachments } = this.#identity;
    if (!this.#store.failed)
      this.#warnOnError('the state of its files could not be saved', () => this.#lookup.close());
    this.#reporter?.close();
    if (this.#store.failed) return;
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
