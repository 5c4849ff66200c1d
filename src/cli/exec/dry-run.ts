import { reasonOf } from '../../display/text/describe.js';
import { rowLabel } from '../../exec/labels.js';
import { CommandMistake } from '../../exec/mistakes.js';
import { showCommand } from '../../exec/shell.js';
import { OutputFolder, storedOutputs } from '../../exec/spool.js';
import { dryRun } from '../dry-run.js';
import { journalOf } from '../journal.js';
import { openCommandItems } from './items.js';
import type { ExecPlan } from './plan.js';

/** Prints each item's command, quoted for pasting. `{%}` takes the lanes in turn. */
export async function printCommands(plan: ExecPlan, log: (message: string) => void): Promise<void> {
  const { flags, template, templateOptions, concurrency } = plan;
  const journal = journalOf(flags, templateOptions);
  const attachments = journal && storedOutputs(new OutputFolder(`${journal.path}.output`));
  await dryRun(await openCommandItems(plan, log), {
    journal,
    identity: { ...plan.identity, attachments },
    printsReused: true,
    lineOf(item, index) {
      try {
        return showCommand(template.commandFor({ item, index, lane: index % concurrency }));
      } catch (error) {
        if (error instanceof CommandMistake) throw error;
        log(`Item ${index + 1} has no command: ${reasonOf(error)}`);
        return undefined;
      }
    },
    labelOf: (item, index) => rowLabel(item, index, templateOptions),
    log,
  });
}
