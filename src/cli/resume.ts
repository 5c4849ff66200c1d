import type { Board } from '../display/board/board.js';
import { plural } from '../display/text/numbers.js';
import { READ_RULES } from '../files/options.js';
import type { OpenPool } from '../pool/open-pool.js';
import { Resume } from '../pool/resume/resume.js';
import { earlierErrors } from '../pool/resume/tally.js';
import type { BatchFlags } from './batch.js';
import type { Items } from './input/items.js';
import { formatOf, type OutputFlags, outputPath } from './output-flags.js';

type ResumeFlags = BatchFlags & OutputFlags;

/** What keeps this run from going on by position, if anything does. */
function obstacleOf(args: readonly string[], flags: ResumeFlags): string | undefined {
  const { input, glob, each, unordered } = flags;
  const format = formatOf(flags);
  if (format === 'csv') return 'a table, whose header is written last';
  if (format === 'json') return 'a JSON array';
  if (unordered) return '--unordered output';
  const readsStandardInput = input ? input.includes('-') : !glob && !each && args.length === 0;
  return readsStandardInput ? 'a run that reads standard input' : undefined;
}

/** Refuses a `--resume` that could not work. `args` are the items that were given as arguments. */
export function checkResumeFlags(args: readonly string[], flags: ResumeFlags): void {
  if (!flags.resume) return;
  if (flags.journal !== undefined) throw new Error('Use --resume or a journal, not both');
  if (flags.dryRun) throw new Error('--dry-run does not go with --resume; leave that out to list every item');
  if (outputPath(flags) === undefined)
    throw new Error('--resume needs -o FILE; for standard output, use --journal FILE instead');
  const obstacle = obstacleOf(args, flags);
  if (obstacle) throw new Error(`--resume cannot continue ${obstacle}; use --journal FILE instead`);
}

/** Takes hold of the output, and reports what an earlier run has done. */
export async function openResume(
  flags: ResumeFlags,
  pool: OpenPool,
  input: Items,
  board: Board,
): Promise<Resume | undefined> {
  if (!flags.resume) return undefined;
  const output = outputPath(flags) as string;
  const readOptions = Object.fromEntries(Object.entries(flags).filter(([name]) => name in READ_RULES));
  const run = {
    input: flags.input ? { files: flags.input } : { list: flags.each ?? input.items },
    settings: { ...readOptions, nulSeparated: flags.null, outputFormat: formatOf(flags) },
    identity: pool.identity(undefined),
  };
  const resume = await Resume.open(output, run, '--journal FILE');
  const { earlier } = resume;
  if (!earlier) return resume;
  const done =
    plural(earlier.read, 'item') + (earlier.failed > 0 ? `, of which ${earlier.failed} failed` : '');
  board.log(
    earlier.status === 'finished'
      ? `${output} is complete, with ${done}. ${resume.restartAdvice}.`
      : `Resuming ${output} after ${done}.`,
  );
  for (const { message } of earlierErrors(earlier)) board.log(message);
  return resume;
}
