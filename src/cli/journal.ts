import { type Command, Option } from 'commander';
import { aName } from '../base/check.js';
import { pathTemplate } from '../exec/paths.js';
import type { TemplateOptions } from '../exec/template.js';
import { loadJournal } from '../journal/load.js';
import type { JournalOptions } from '../journal/options.js';
import { checked, collect } from './flags.js';

export interface JournalFlags {
  /** With `--cache`, this is set to the same file. */
  journal?: string;
  cache?: string;
  fresh?: boolean;
  journalVersion?: string;
  journalId?: string;
  reads?: string[];
  writes?: string[];
  checkFiles?: boolean;
}

export function addJournalFlags(command: Command): void {
  command
    .option('--journal <file>', 'record results, so that a rerun does only what is new, changed or failed')
    .addOption(
      new Option(
        '--cache <file>',
        'like --journal, but compare files by content, and notice changes of code',
      ).conflicts('journal'),
    )
    .hook('preAction', () => {
      const { cache } = command.opts<JournalFlags>();
      if (cache !== undefined) command.setOptionValue('journal', cache);
    })
    .option(
      '--reads <template>',
      "run an item again if this file changes, such as '{}.fq'; repeatable",
      collect,
    )
    .option(
      '--writes <template>',
      "run an item again if this file is missing or changes, such as 'out/{/.}.png'; repeatable",
      collect,
    )
    .option('--fresh', 'empty the journal first')
    .addOption(checked('--journal-version <v>', 'reuse only the results of this version', aName, String))
    .addOption(checked('--journal-id <id>', 'identify the worker by this, not by its path', aName, String))
    .option('--no-check-files', 'reuse a result even if a file that its item names has changed');
}

function pathsFrom(
  texts: readonly string[] | undefined,
  options?: TemplateOptions,
): JournalOptions['inputs'] {
  const templates = texts?.map((text) => pathTemplate(text, options));
  return templates && ((item) => templates.flatMap((pathsOf) => pathsOf(item)));
}

/** `templateOptions` say how `exec` reads placeholders, which `--reads` and `--writes` then follow. */
export function journalOf(
  flags: JournalFlags,
  templateOptions?: TemplateOptions,
): JournalOptions | undefined {
  const {
    journal: path,
    fresh,
    journalVersion: version,
    journalId: id,
    reads,
    writes,
    checkFiles = true,
  } = flags;
  if (path !== undefined) {
    const cache = flags.cache !== undefined;
    // With no `files`, a cache would check the items' strings.
    const noFiles = cache ? () => [] : undefined;
    const files = checkFiles ? loadJournal().anyNamedFile : noFiles;
    return {
      path,
      id,
      cache,
      fresh,
      version,
      files,
      inputs: pathsFrom(reads, templateOptions),
      outputs: pathsFrom(writes, templateOptions),
    };
  }
  const given = {
    '--reads': reads,
    '--writes': writes,
    '--fresh': fresh,
    '--journal-version': version,
    '--journal-id': id,
    '--no-check-files': !checkFiles,
  };
  for (const [flag, value] of Object.entries(given))
    if (value) throw new Error(`${flag} needs --journal FILE`);
  return undefined;
}

export function howToResume({ journal, fresh, resume }: JournalFlags & { resume?: boolean }): string {
  if (journal === undefined && !resume) return 'To make a run that can resume, add --journal FILE.';
  return `To resume, run the same command again${fresh ? ', without --fresh' : ''}.`;
}
