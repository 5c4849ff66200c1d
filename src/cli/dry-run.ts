import { setImmediate } from 'node:timers/promises';
import type { Board } from '../display/board/board.js';
import { escapeControls } from '../display/text/escapes.js';
import { eachItem, isUnreadableRow } from '../exec/rows.js';
import { toJson } from '../files/output/json.js';
import { standardOutput } from '../files/writers/file.js';
import { Writer } from '../files/writers/writer.js';
import type { Identity } from '../journal/identity.js';
import { loadJournal } from '../journal/load.js';
import type { JournalOptions } from '../journal/options.js';
import type { JournalPreview } from '../journal/preview.js';
import type { OpenPool } from '../pool/open-pool.js';
import type { PoolOptions } from '../pool/options.js';
import { nameOf } from '../watch/label.js';
import { defaultLabel } from '../wire/messages.js';
import { EXIT } from './exit.js';
import type { InputFlags } from './input/flags.js';
import { type Items, openItems } from './input/items.js';
import { type JournalFlags, journalOf } from './journal.js';

/** Items that are made in memory never wait, and a closed pipe is heard of only in a turn of the event loop. */
const ITEMS_PER_TURN = 1024;

/** What the dry run of one command does differently from another's. */
export interface DryRunCommand {
  readonly journal: JournalOptions | undefined;
  readonly identity: Identity;
  /** Whether an item's line is printed even if the journal has its result. */
  readonly printsReused: boolean;
  /** The line for an item. It is `undefined` if the item cannot run, which has been reported. */
  lineOf(item: unknown, index: number): string | undefined;
  labelOf(item: unknown, index: number): string;
  log(message: string): void;
}

/** Prints a line for each item, and says which items a journal would not reuse. It closes `input`. */
export async function dryRun(input: Items, command: DryRunCommand): Promise<void> {
  const { journal, identity, log } = command;
  let preview: JournalPreview | undefined;
  let isClosed = false;
  const stdout = new Writer(standardOutput(), () => {
    isClosed = true;
  });
  try {
    preview = journal && new (loadJournal().JournalPreview)(journal, identity, log);
    await preview?.ready;
    let count = 0;
    for await (const item of eachItem(input.items)) {
      if (count % ITEMS_PER_TURN === 0) await setImmediate();
      if (isClosed) return;
      const index = count++;
      const line = command.lineOf(item, index);
      if (line === undefined) {
        process.exitCode = EXIT.itemFailed;
        continue;
      }
      const wouldRun = (await preview?.add(item, index, () => command.labelOf(item, index))) ?? true;
      if (wouldRun || command.printsReused) await stdout.write(`${line}\n`);
    }
    if (!isClosed) preview?.report();
    if (input.isIncomplete) process.exitCode = EXIT.itemFailed;
  } finally {
    preview?.close();
    input.close();
    await stdout.end();
  }
}

/** The dry run of `run`, which prints a line of JSON for each item that would run. The pool starts no worker. */
export async function printItemsToRun(
  board: Board,
  args: readonly string[],
  flags: InputFlags & JournalFlags,
  openPool: (options: PoolOptions) => OpenPool,
): Promise<void> {
  const log = (message: string): void => board.log(message);
  const journal = journalOf(flags);
  const pool = openPool({ board });
  const identity = pool.identity(undefined);
  await pool.close();
  await dryRun(await openItems(args, flags, log), {
    journal,
    identity,
    printsReused: false,
    lineOf(item, index) {
      if (!isUnreadableRow(item))
        return `{"index":${index},"item":${escapeControls(toJson(item, 'digits'))}}`;
      log(item.unreadable);
      return undefined;
    },
    labelOf: (item, index) => nameOf(item) ?? defaultLabel(item, index),
    log,
  });
}
