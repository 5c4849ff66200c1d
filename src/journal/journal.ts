import { isDeepStrictEqual } from 'node:util';
import { aString, check } from '../base/check.js';
import { reasonOf } from '../text/describe.js';
import { plural } from '../text/numbers.js';
import type { Extent } from './catalog.js';
import { digest, spell } from './digest.js';
import { ANYWHERE, Entry, KEY_BYTES, type Origin, type Place, STAMP_BYTES } from './entry.js';
import { Files, NO_FILES } from './files.js';
import { Lock, PATIENCE_MS } from './lock.js';
import { type JournalOptions, journalOptions } from './options.js';
import type { StoredRecord } from './scan.js';
import { codeDigest, type Identity, settingDigest, UNKNOWN_CODE } from './setting.js';
import { locateFile, Store } from './store.js';
import { upgradeRecords } from './upgrade.js';

export type { Identity };

/** An item that has been read and has to run. All is noted at once, as the item may change later. */
interface Awaited extends Place {
  readonly paths: readonly string[];
  /** Whether its task may have got another value than the one that was read. */
  altered?: boolean;
}

interface Task {
  readonly index: number;
  readonly item?: unknown;
}

/** Prints a line. One that is `routine` is no warning. */
type Log = (line: string, routine?: boolean) => void;

const NO_PATHS: readonly string[] = [];
/** A stamp that no files have. */
const CHANGED_FILES = '\xff'.repeat(STAMP_BYTES);

/** Records the results of one batch, and finds those of earlier runs that still hold. */
export class Journal {
  /** Where another process's claim has to be waited out: nothing but `close` may be called until it resolves. */
  readonly ready: Promise<void> | undefined;
  readonly #options: JournalOptions;
  readonly #identity: Identity;
  readonly #log: Log;
  readonly #files: Files | undefined;
  readonly #setting: string;
  readonly #code: string;
  readonly #lock: Lock;
  /** By index. An error stands for an item that has no key, which matters only if it succeeds. */
  readonly #awaited = new Map<number, Awaited | Error>();
  /** The latest index at which each object was read, where items are not copied. */
  readonly #readAt = new WeakMap<object, number>();
  readonly #counts = { reused: 0, new: 0, changed: 0, failed: 0 };
  readonly #said = new Set<string>();
  #store!: Store;
  #isOpen = false;
  #isRerun = false;
  #closed = false;

  /** Opens or creates the file. One that it refuses is left as it was. */
  constructor(options: string | JournalOptions, identity: Identity, log: Log) {
    this.#options = journalOptions(options);
    this.#identity = identity;
    this.#log = log;
    const { path, files, version } = this.#options;
    this.#files = files && new Files(files);
    this.#setting = settingDigest(version, identity.workerData, (line) => this.#say(line));
    this.#code = codeDigest(identity);

    const file = this.#attempt('use', () => locateFile(path));
    this.#lock = this.#attempt('use', () => new Lock(file));
    const refuse = (cause: unknown): never => {
      this.#lock.release();
      throw this.#error('use', cause);
    };
    const { stranger } = this.#lock;
    try {
      if (stranger)
        this.#say(`waiting up to ${PATIENCE_MS / 1000} s to see whether ${stranger} still uses it`);
      else this.#open(file, false);
    } catch (cause) {
      refuse(cause);
    }
    if (!stranger) return;
    this.ready = this.#lock
      .outwait()
      .then(() => (this.#closed ? undefined : this.#open(file, true)))
      .catch(refuse);
  }

  /** What a rerun has reused and what it had to run, in one line. */
  get summary(): string | undefined {
    if (!this.#isRerun) return undefined;
    const { reused, new: added, changed, failed } = this.#counts;
    const others = `${added} new, ${changed} changed, ${failed} failed before`;
    return `Journal ${this.#options.path}: ${plural(reused, 'result')} reused; ${others}`;
  }

  /** The result that still holds for an item. It is called once for each item, in input order. */
  find(item: unknown, index: number): { value: unknown } | undefined {
    const key = this.#keyOf(item, index);
    if (typeof key !== 'string') {
      // A worker on another thread cannot be sent most such items, and then they fail alone.
      if (this.#identity.work) throw key;
      this.#awaited.set(index, key);
      this.#counts.new++;
      return undefined;
    }

    if (this.#isShared(item)) this.#readAt.set(item, index);
    const { catalog } = this.#store;
    const awaited = { key, nth: catalog.count(key), paths: this.#files?.pathsOf(item) ?? NO_PATHS };
    if (this.#isRerun) {
      const found =
        this.#reuse(catalog.resultAt(index), awaited) ?? this.#reuse(catalog.resultOf(awaited), awaited);
      if (found) return found;
      this.#counts[
        catalog.hasFailed(awaited) ? 'failed' : catalog.hasSucceeded(awaited) ? 'changed' : 'new'
      ]++;
    }
    this.#files?.expect(item, awaited.paths);
    this.#awaited.set(index, awaited);
    return undefined;
  }

  /** Hears that a task on this thread is about to get its item, which others could change while it waited. */
  starting(task: Task): void {
    const awaited = this.#awaited.get(task.index) as Awaited;
    if (this.#isShared(task.item)) awaited.altered = !this.#stillHas(task, awaited);
  }

  /** The results are in the file when this returns. `indexed` has the offsets of the tasks that read `job.index`. */
  record(tasks: readonly Task[], values: readonly unknown[], indexed: readonly number[]): void {
    const bound = new Set(indexed);
    const entries: Entry[] = [];
    const onSharedOutput = (path: string): void => {
      entries.push(Entry.sharedOutput(path));
      this.#saySharedOutput(path);
    };
    let refusal: unknown;
    this.#files?.expire();
    for (let offset = 0; offset < tasks.length; offset++) {
      const { index } = tasks[offset];
      const awaited = this.#take(index);
      if (awaited instanceof Error) {
        refusal ??= awaited;
        continue;
      }
      if (this.#wasAltered(tasks[offset], awaited)) continue;
      try {
        const files = this.#files?.stamp(awaited.paths, onSharedOutput) ?? NO_FILES;
        const origin = { setting: this.#setting, files, code: this.#code };
        const entry = Entry.result(awaited, bound.has(offset) ? index : ANYWHERE, origin, values[offset]);
        if (this.#comesBackWhole(entry, values[offset], index)) entries.push(entry);
      } catch (cause) {
        refusal ??= this.#error(`write the result of item ${index} to`, cause);
      }
    }
    this.#attempt('write to', () => this.#store.append(entries));
    if (refusal) throw refusal;
  }

  /** Notes that an item has failed for good, so that a rerun can say so. */
  fail({ index }: Task): void {
    const awaited = this.#take(index);
    if (awaited instanceof Error || this.#store.catalog.hasFailed(awaited)) return;
    this.#attempt('write to', () => this.#store.append([Entry.failure(awaited)]));
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    try {
      if (!this.#isOpen) return;
      this.#tidy();
      this.#attempt('write to', () => this.#store.close());
      if (this.summary) this.#log(this.summary, true);
    } finally {
      this.#lock.release();
    }
  }

  #open(file: string, renew: boolean): void {
    let upgraded = false;
    this.#store = new Store(file, this.#lock, {
      owner: this.#identity,
      fresh: this.#options.fresh ?? false,
      renew,
      upgrade: (records, writtenAt) => {
        upgraded = true;
        return this.#upgrade(records, writtenAt);
      },
    });
    this.#isOpen = true;
    this.#isRerun = this.#store.catalog.live > 0;
    if (upgraded && this.#isRerun && this.#identity.workerData !== undefined) {
      this.#say('upgraded from format 1, whose results are taken to come from the present `workerData`');
    }
    for (const path of this.#store.sharedOutputs) if (this.#files?.ignore(path)) this.#saySharedOutput(path);
    this.#tidy();
  }

  /** Version 1 knows only items and results. The rest is taken to be as it is now, but for files that are newer. */
  #upgrade(records: Iterable<StoredRecord>, writtenAt: number): Iterable<Entry> {
    const { version } = this.#options;
    const setting =
      version === undefined ? this.#setting : settingDigest(undefined, this.#identity.workerData, () => {});
    return upgradeRecords(records, (item): { key: string; origin: Origin } => {
      const origin = { setting, files: NO_FILES, code: this.#code };
      try {
        const key = this.#keyOf(item, 0);
        if (typeof key !== 'string') throw key;
        const paths = this.#files?.pathsOf(item) ?? NO_PATHS;
        if (this.#files)
          origin.files = this.#files.changedSince(paths, writtenAt)
            ? CHANGED_FILES
            : this.#files.stamp(paths);
        return { key, origin };
      } catch {
        // The stored item is a plain copy, on which `key` and `files` may fail.
        return { key: digest(spell(item, true), KEY_BYTES), origin };
      }
    });
  }

  #keyOf(item: unknown, index: number): string | Error {
    const { key } = this.#options;
    if (key) {
      const text = key(item);
      check('journal.key()', text, aString);
      return digest(`key ${spell(text, true)}`, KEY_BYTES);
    }
    try {
      return digest(spell(item, !this.#identity.work), KEY_BYTES);
    } catch (cause) {
      const reason = `item ${index} cannot be told from others by its value, as ${reasonOf(cause)}`;
      return this.#error('use', new TypeError(`${reason}. Give the journal a \`key\``, { cause }));
    }
  }

  #reuse(extent: Extent | undefined, { key, paths }: Awaited): { value: unknown } | undefined {
    if (!extent) return undefined;
    try {
      const entry = this.#store.read(extent);
      if (entry.index !== ANYWHERE && entry.key !== key) return undefined;
      if (entry.setting !== this.#setting) {
        this.#say('the version or the data for the worker has changed, so items run again');
        return undefined;
      }
      if (this.#files && entry.files !== this.#files.stamp(paths)) return undefined;
      if (this.#options.version === undefined) this.#compareCode(entry.code);
      this.#counts.reused++;
      return { value: entry.read() };
    } catch (cause) {
      throw this.#error('read', cause);
    }
  }

  #compareCode(code: string): void {
    if (code === this.#code || code === UNKNOWN_CODE || this.#code === UNKNOWN_CODE) return;
    this.#say(
      'the worker has been edited, and results from before that are kept. ' +
        'To run them again, set `version` or `fresh` (--journal-version, --fresh)',
    );
  }

  #isShared(item: unknown): item is object {
    return this.#identity.work !== undefined && typeof item === 'object' && item !== null;
  }

  #stillHas({ item, index }: Task, { key }: Place): boolean {
    try {
      return this.#keyOf(item, index) === key;
    } catch {
      return false;
    }
  }

  /** A task may change its own item. But if that object has come again since, its source may have done so too. */
  #wasAltered(task: Task, awaited: Awaited): boolean {
    const { item, index } = task;
    const cameAgain = this.#isShared(item) && this.#readAt.get(item) !== index;
    if (!awaited.altered && (!cameAgain || this.#stillHas(task, awaited))) return false;
    const reason =
      'changed after it was read, so its result is not recorded. Give each item an object of its own';
    this.#say(`item ${index} ${reason}`, reason);
    return true;
  }

  /** Other workers' results are copies already. One that a rerun would get in another shape is left to run again. */
  #comesBackWhole(entry: Entry, value: unknown, index: number): boolean {
    if (!this.#identity.work || typeof value !== 'object' || isDeepStrictEqual(entry.read(), value))
      return true;
    const reason = 'would not come back as it is, as is so with an instance of a class';
    this.#say(`the result of item ${index} ${reason}. Such items run every time; return plain data`, reason);
    return false;
  }

  #take(index: number): Awaited | Error {
    const awaited = this.#awaited.get(index);
    this.#awaited.delete(index);
    return awaited ?? this.#error('use', `item ${index} was never read`);
  }

  /** A journal that cannot be made smaller still serves. */
  #tidy(): void {
    try {
      if (this.#store.mostlyDead) this.#store.compact();
    } catch (error) {
      this.#say(`its old records could not be dropped: ${reasonOf(error)}`);
    }
  }

  #saySharedOutput(path: string): void {
    this.#say(`${path} is not checked for changes, as several items name it and it changed while they ran`);
  }

  /** Prints one line on each topic. */
  #say(line: string, topic = line): void {
    if (this.#said.has(topic)) return;
    this.#said.add(topic);
    this.#log(`Journal ${this.#options.path}: ${line}`);
  }

  #attempt<Result>(action: string, step: () => Result): Result {
    try {
      return step();
    } catch (cause) {
      throw this.#error(action, cause);
    }
  }

  #error(action: string, cause: unknown): Error {
    return new Error(`Cannot ${action} the journal ${this.#options.path}: ${reasonOf(cause)}`, { cause });
  }
}
