import { closeSync, existsSync, fstatSync, openSync, realpathSync } from 'node:fs';
import { type Identity, ownerOf } from './identity.js';
import { IS_NEW, ResultLookup } from './lookup.js';
import { type JournalLog, JournalMessages } from './messages.js';
import type { JournalOptions } from './options.js';
import { HEADER_LIMIT, readHeader, VERSION } from './storage/format.js';
import { checkOwner } from './storage/owner.js';
import { EntryReader, loadEntries } from './storage/reader.js';
import { readAt } from './storage/scan.js';

/** This many of the items that would run are named. */
const MAX_NAMED_ITEMS = 5;

/** Reports which items a run would not reuse. It takes no lock, and it creates and changes no file. */
export class JournalPreview {
  /** Present for a cache. Until it resolves, only `close` may be called. */
  readonly ready: Promise<void> | undefined;
  readonly #messages: JournalMessages;
  readonly #lookup: ResultLookup;
  readonly #isFresh: boolean;
  #fd: number | undefined;
  #reader = new EntryReader(-1, 0);
  readonly #examples: string[] = [];
  #items = 0;
  #itemsToRun = 0;

  /** Throws if a run would refuse the file. */
  constructor(options: JournalOptions, identity: Identity, log: JournalLog) {
    this.#messages = new JournalMessages(options.path, log, identity.isCommand, options.cache);
    this.#lookup = new ResultLookup(
      options,
      identity,
      { reader: () => this.#reader, save() {} },
      this.#messages,
    );
    this.#isFresh = options.fresh ?? false;
    try {
      this.ready = this.#lookup.open(existsSync(options.path) ? this.#open(options, identity) : 0);
    } catch (cause) {
      this.close();
      throw this.#messages.error('use', cause);
    }
  }

  /** Tells whether an item would run. Call it in input order. `label` is only called for the items that are named. */
  async add(item: unknown, index: number, label: () => string): Promise<boolean> {
    this.#items++;
    const reason = await this.#reasonToRun(item, index);
    if (reason === undefined) return false;
    if (++this.#itemsToRun <= MAX_NAMED_ITEMS) this.#examples.push(`  ${label()}: ${reason}`);
    return true;
  }

  report(): void {
    const unnamed = this.#itemsToRun - this.#examples.length;
    const count = `${this.#itemsToRun} of ${this.#items} ${this.#items === 1 ? 'item' : 'items'} would run`;
    this.#messages.countUnnamedFiles();
    this.#messages.inform(
      [count, ...this.#examples, ...(unnamed ? [`  and ${unnamed} more`] : [])].join('\n'),
    );
  }

  close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }

  /** Returns when the file was last written. */
  #open(options: JournalOptions, identity: Identity): number {
    const fd = openSync(options.path, 'r');
    this.#fd = fd;
    const found = readHeader(readAt(fd, 0, HEADER_LIMIT));
    if (found) checkOwner(found.header, ownerOf(identity, options), realpathSync(options.path));
    if (!found || this.#isFresh) return 0;
    if (found.version !== VERSION) throw new Error('a dry run cannot read format 1');
    const { size, mtimeMs } = fstatSync(fd);
    const onDamage = (at: number): void => this.#messages.warn(`it is damaged at byte ${at}`, 'damage');
    this.#reader = loadEntries({ fd, version: VERSION, start: found.length, end: size }, { onDamage }).reader;
    return mtimeMs;
  }

  async #reasonToRun(item: unknown, index: number): Promise<string | undefined> {
    if (this.#isFresh) return 'the journal is emptied first';
    const key = this.#lookup.keyOf(item, index);
    if (key instanceof Error) return IS_NEW.text;
    key.occurrence = this.#reader.catalog.countOccurrence(key);
    const { checker } = this.#lookup;
    const files = checker?.filesOf(item);
    if (files) await checker?.addHashes(files);
    const found = this.#lookup.find(key, index, files);
    return 'value' in found ? undefined : found.text;
  }
}
