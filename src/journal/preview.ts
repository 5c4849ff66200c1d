import { closeSync, existsSync, fstatSync, openSync, realpathSync } from 'node:fs';
import { SharedFiles } from './files/shared.js';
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
    this.#messages = new JournalMessages(options.path, log, identity.isCommand);
    this.#lookup = new ResultLookup(options, identity, new SharedFiles(() => {}), this.#messages);
    this.#isFresh = options.fresh ?? false;
    try {
      if (existsSync(options.path)) this.#open(options, identity);
    } catch (cause) {
      this.close();
      throw this.#messages.error('use', cause);
    }
  }

  /** Call this for each item, in input order. `label` is only called for the items that are named. */
  add(item: unknown, label: () => string): void {
    const reason = this.#reasonToRun(item, this.#items++);
    if (reason !== undefined && ++this.#itemsToRun <= MAX_NAMED_ITEMS) {
      this.#examples.push(`  ${label()}: ${reason}`);
    }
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

  #open(options: JournalOptions, identity: Identity): void {
    const fd = openSync(options.path, 'r');
    this.#fd = fd;
    const found = readHeader(readAt(fd, 0, HEADER_LIMIT));
    if (found) checkOwner(found.header, ownerOf(identity, options), realpathSync(options.path));
    if (!found || this.#isFresh) return;
    if (found.version !== VERSION) throw new Error('a dry run cannot read format 1');
    const { size, mtimeMs } = fstatSync(fd);
    const onDamage = (at: number): void => this.#messages.warn(`it is damaged at byte ${at}`, 'damage');
    this.#reader = loadEntries({ fd, version: VERSION, start: found.length, end: size }, { onDamage }).reader;
    this.#lookup.loadSharedFiles(this.#reader, mtimeMs);
  }

  #reasonToRun(item: unknown, index: number): string | undefined {
    if (this.#isFresh) return 'the journal is emptied first';
    const key = this.#lookup.keyOf(item, index);
    if (key instanceof Error) return IS_NEW.text;
    key.occurrence = this.#reader.catalog.countOccurrence(key);
    const found = this.#lookup.find(this.#reader, key, index, this.#lookup.checker?.filesOf(item));
    return 'value' in found ? undefined : found.text;
  }
}
