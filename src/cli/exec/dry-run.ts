import { reasonOf } from '../../display/text/describe.js';
import { rowLabel } from '../../exec/labels.js';
import { CommandMistake } from '../../exec/mistakes.js';
import { eachItem } from '../../exec/rows.js';
import { showCommand } from '../../exec/shell.js';
import { OutputFolder, storedOutputs } from '../../exec/spool.js';
import { standardOutput } from '../../files/writers/file.js';
import { Writer } from '../../files/writers/writer.js';
import { loadJournal } from '../../journal/load.js';
import type { JournalPreview } from '../../journal/preview.js';
import { EXIT } from '../exit.js';
import { journalOf } from '../journal.js';
import { openCommandItems } from './items.js';
import type { ExecPlan } from './plan.js';

/** Prints each item's command, quoted for pasting. `{%}` takes the lanes in turn. */
export async function dryRun(plan: ExecPlan, log: (message: string) => void): Promise<void> {
  const { flags, template, templateOptions, concurrency } = plan;
  const journal = journalOf(flags, templateOptions);
  const input = await openCommandItems(plan, log);
  let preview: JournalPreview | undefined;
  let isClosed = false;
  const stdout = new Writer(standardOutput(), () => {
    isClosed = true;
  });
  try {
    if (journal) {
      const attachments = storedOutputs(new OutputFolder(`${journal.path}.output`));
      preview = new (loadJournal().JournalPreview)(journal, { ...plan.identity, attachments }, log);
    }
    let index = 0;
    for await (const item of eachItem(input.items)) {
      if (isClosed) break;
      try {
        const command = template.commandFor({ item, index, lane: index % concurrency });
        preview?.add(item, () => rowLabel(item, index, templateOptions));
        await stdout.write(`${showCommand(command)}\n`);
      } catch (error) {
        if (error instanceof CommandMistake) throw error;
        log(`Item ${index + 1} has no command: ${reasonOf(error)}`);
        process.exitCode = EXIT.itemFailed;
      }
      index++;
    }
    if (!isClosed) preview?.report();
    if (input.isIncomplete) process.exitCode = EXIT.itemFailed;
  } finally {
    preview?.close();
    input.close();
    await stdout.end();
  }
}
