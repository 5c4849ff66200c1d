import type { Command } from 'commander';
import { aName } from '../base/check.js';
import { anyNamedFile } from '../journal/files.js';
import type { JournalOptions } from '../journal/options.js';
import { checked } from './flags.js';

export interface JournalFlags {
  journal?: string;
  fresh?: boolean;
  journalVersion?: string;
  checkFiles?: boolean;
}

export function addJournalFlags(command: Command): void {
  command
    .option('--journal <file>', 'record results, so that a rerun does only what is new, changed or failed')
    .option('--fresh', 'empty the journal first')
    .addOption(checked('--journal-version <v>', 'reuse only the results of this version', aName, String))
    .option('--no-check-files', 'reuse a result even if a file that its item names has changed');
}

export function journalOf(flags: JournalFlags): JournalOptions | undefined {
  const { journal: path, fresh, journalVersion: version, checkFiles = true } = flags;
  if (path !== undefined) return { path, fresh, version, files: checkFiles ? anyNamedFile : undefined };
  const stray = fresh ? '--fresh' : version ? '--journal-version' : !checkFiles && '--no-check-files';
  if (stray) throw new Error(`${stray} needs --journal FILE`);
  return undefined;
}

export function howToResume({ journal, fresh }: JournalFlags): string {
  if (journal === undefined) return 'To make a run that can resume, add --journal FILE.';
  return `To resume, run the same command again${fresh ? ', without --fresh' : ''}.`;
}
