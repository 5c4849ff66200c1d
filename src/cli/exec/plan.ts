import { defaultConcurrency } from '../../base/concurrency.js';
import { fitToDescriptors } from '../../exec/limits.js';
import { filesOfCommand } from '../../exec/program.js';
import { parseProgress } from '../../exec/progress.js';
import { cmdShell, posixShell } from '../../exec/shell.js';
import { Template, type TemplateOptions } from '../../exec/template.js';
import type { Identity } from '../../journal/identity.js';
import type { ExecFlags } from './flags.js';

/** What the words and flags ask for. A dry run and a real run start from the same plan. */
export interface ExecPlan {
  readonly words: readonly string[];
  readonly flags: ExecFlags;
  readonly template: Template;
  readonly templateOptions: TemplateOptions;
  readonly progress: RegExp | undefined;
  /** The POSIX shell that runs the script, if there is one. */
  readonly shellPath: string | undefined;
  readonly concurrency: number;
  /** How a journal identifies the work. */
  readonly identity: Identity;
}

function templateOptionsOf(flags: ExecFlags, shellPath: string | undefined): TemplateOptions {
  const { pipe, glob, each, maxArgs = flags.xargs ? Infinity : 1 } = flags;
  return {
    shell: shellPath === undefined ? (flags.shell ? cmdShell : undefined) : posixShell(shellPath),
    replace: flags.replace,
    literals: flags.literal,
    itemKind: pipe ? 'block' : glob ? 'path' : each && 'combination',
    groupSize: pipe || maxArgs === 1 ? undefined : maxArgs,
    allowsRawBytes: flags.null || glob !== undefined,
  };
}

/** Everything that decides what a command does with its item. A journal reuses no result after a change to it. */
function settingsOf(words: readonly string[], flags: ExecFlags, options: TemplateOptions): object {
  const { progress, shellPath, replace, literal, pipe, each } = flags;
  const isCombination = (each && each.length > 1) || undefined;
  const optional = { shellPath, replace, literal, pipe, isCombination, isGrouped: options.groupSize && true };
  // An absent flag must leave no trace, or journals from before it existed would no longer match.
  const given = Object.entries(optional).filter(([, value]) => value !== undefined);
  return { words, shell: !!flags.shell, progress, ...Object.fromEntries(given) };
}

/** Throws for a mistake that can be seen without the items. */
export function planExec(
  words: readonly string[],
  flags: ExecFlags,
  warn: (message: string) => void,
): ExecPlan {
  const progress = flags.progress === undefined ? undefined : parseProgress(flags.progress);
  const shellPath = flags.shellPath ?? (flags.shell && process.platform !== 'win32' ? '/bin/sh' : undefined);
  const templateOptions = templateOptionsOf(flags, shellPath);
  const template = new Template(words, { ...templateOptions, warn });
  const identity: Identity = {
    worker: 'threadboard exec',
    name: 'default',
    isCommand: true,
    // The journal notices edits to a script of the user's, as it does to a worker's file.
    file: template.program?.includes('/') ? template.program : undefined,
    commandFiles: () => filesOfCommand(words, templateOptions.shell !== undefined),
    workerData: settingsOf(words, flags, templateOptions),
  };
  const concurrency = fitToDescriptors(flags.concurrency ?? defaultConcurrency(), warn);
  return { words, flags, template, templateOptions, progress, shellPath, identity, concurrency };
}
