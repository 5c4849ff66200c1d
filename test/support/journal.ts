import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { type Identity, Journal } from '../../src/journal/journal.js';
import type { JournalOptions } from '../../src/journal/options.js';
import { tempFolder } from './files.js';

export interface Batch<Item> extends Omit<JournalOptions<Item>, 'path'> {
  identity?: Partial<Identity>;
  /** The task. It fails by throwing, and reads `job.index` by calling `index`. */
  task?: (item: Item, index: () => number) => unknown;
}

/** A journal with a plain loop in place of the scheduler. */
export function journalLoop() {
  const folder = tempFolder();
  const path = join(folder, 'run.journal');
  const lines: string[] = [];
  const summaries: string[] = [];

  function open<Item>({ identity, task: _task, ...options }: Batch<Item> = {}) {
    const journal = new Journal(
      { path, ...options } as JournalOptions,
      { worker: 'mapAsync', name: 'stored', ...identity },
      (line, routine) => (routine ? summaries : lines).push(line.replace(`Journal ${path}: `, '')),
    );
    onTestFinished(() => journal.close());
    return journal;
  }

  function feed<Item>(
    journal: Journal,
    items: readonly Item[],
    { task = (of) => ({ of }) }: Batch<Item> = {},
  ) {
    const ran: Item[] = [];
    const results = items.map((item, index) => {
      const found = journal.find(item, index);
      if (found) return found.value;
      ran.push(item);
      const indexed: number[] = [];
      let value: unknown;
      try {
        value = task(item, () => indexed.push(0) && index);
      } catch {
        return journal.fail({ index, label: `#${index}`, reason: 'it threw', attempts: 1 });
      }
      journal.record([{ index }], [value], indexed);
      return value;
    });
    return { ran, results };
  }

  function run<Item>(items: readonly Item[], batch: Batch<Item> = {}) {
    const journal = open(batch);
    try {
      const outcome = feed(journal, items, batch);
      summaries.length = 0;
      journal.close();
      return { ...outcome, summary: summaries[0] };
    } finally {
      journal.close();
    }
  }

  return { folder, path, lines, open, feed, run };
}
