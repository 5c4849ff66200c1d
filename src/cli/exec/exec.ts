import type { Board } from '../../display/board/board.js';
import { feedsAProgram } from '../../display/terminal/piped-stdout.js';
import { Attempts } from '../../exec/attempts.js';
import { jsonLine } from '../../exec/json.js';
import { rowLabel, tagOf } from '../../exec/labels.js';
import { ENDING_MS, Launcher } from '../../exec/launcher.js';
import { CommandMistake } from '../../exec/mistakes.js';
import { CommandOutput, type StreamName } from '../../exec/output.js';
import { requireProgram, requireScript, requireShell } from '../../exec/program.js';
import { OutputFolder, storedOutputs } from '../../exec/spool.js';
import { standardOutput } from '../../files/writers/file.js';
import { Writer } from '../../files/writers/writer.js';
import { openFunction } from '../../pool/open.js';
import { outcomesOf } from '../../pool/outcome.js';
import type { Outcome } from '../../pool/types.js';
import { lineLabelOf } from '../../watch/label.js';
import { type BatchCommand, modeOf, runBatch } from '../batch.js';
import { withBoard } from '../flags.js';
import { journalOf } from '../journal.js';
import { printCommands } from './dry-run.js';
import type { ExecFlags } from './flags.js';
import { openCommandItems } from './items.js';
import { type ExecPlan, planExec } from './plan.js';

/** How many blocks of `--pipe` may be in memory for each lane: running, waiting to run, or waiting to be printed. */
const BLOCKS_PER_LANE = 4;

function requireRunnable({ words, flags, template, templateOptions, shellPath }: ExecPlan): void {
  if (flags.shellPath !== undefined) requireShell(flags.shellPath);
  if (shellPath !== undefined) requireScript(words.join(' '), shellPath, templateOptions);
  if (template.program !== undefined) requireProgram(template.program);
}

/** With `-k`, standard output keeps the order of the input, so it cannot be live. */
function liveStreamsOf({ lineBuffer, keepOrder }: ExecFlags): StreamName[] {
  if (!lineBuffer) return [];
  return keepOrder ? ['stderr'] : ['stdout', 'stderr'];
}

async function runCommands(plan: ExecPlan, launcher: Launcher, board: Board): Promise<void> {
  const { flags, template, templateOptions, progress, concurrency } = plan;
  const folder = new OutputFolder(flags.journal ? `${flags.journal}.output` : launcher.scratch);
  const liveStreams = liveStreamsOf(flags);
  const tagFor = (task: { readonly index: number }, item: unknown): Buffer | undefined =>
    flags.tag ? tagOf(task, item, templateOptions) : undefined;
  const fault = new AbortController();
  let onStdoutClosed: (() => void) | undefined;
  const stdout = new Writer(standardOutput(), () => onStdoutClosed?.());
  const stop = (reason: Error): void => {
    // Nothing has run, so a row that says "cancelled" would only distract from the error.
    if (reason instanceof CommandMistake) board.configure({ mode: 'silent' });
    fault.abort(reason);
  };
  const output = new CommandOutput({ board, folder, stdout, liveStreams, keepsLiveLines: !!flags.journal });
  const attempts = new Attempts({ template, progress, launcher, folder, output, tagOf: tagFor, stop });

  async function write(outcome: Outcome): Promise<void> {
    const result = await attempts.take(outcome);
    if (flags.json) for await (const text of jsonLine(outcome, folder, result)) await stdout.write(text);
    else if (result) await output.printResult(result.stdout, tagFor(outcome, outcome.item));
    // A rerun prints the results that the journal has, so their files stay.
    await attempts.discard(outcome.ok && flags.journal ? undefined : result);
  }

  const command: BatchCommand = {
    open: (options) =>
      openFunction(
        (item, job) => attempts.run(item, job),
        { ...options, concurrency, workerData: plan.identity.workerData },
        {
          identity: { ...plan.identity, attachments: storedOutputs(folder) },
          // A command keeps its lane until its processes have ended, so that its retry never runs beside it.
          graceMs: ENDING_MS,
        },
      ),
    options: {
      signal: fault.signal,
      journal: journalOf(flags, templateOptions),
      label: (item, index) => rowLabel(item, index, templateOptions),
      ordered: !flags.unordered && !liveStreams.includes('stdout'),
      ...(flags.pipe && { backpressure: BLOCKS_PER_LANE * concurrency }),
    },
    nameTask: (task) => (task.label === `#${task.index + 1}` ? lineLabelOf(task) : undefined),
    openResults({ onClosed }) {
      onStdoutClosed = onClosed;
      return {
        async write(settled) {
          for (const outcome of outcomesOf(settled)) await write(outcome);
        },
        end: () => attempts.close().then(() => stdout.end()),
      };
    },
  };
  await runBatch(board, await openCommandItems(plan, (notice) => board.log(notice)), flags, command);
}

/** `warnings` go to the board, which knows the format that `--mode` asks for. */
export function exec(words: readonly string[], flags: ExecFlags, warnings: readonly string[]): Promise<void> {
  return withBoard({ mode: modeOf(flags, feedsAProgram()) }, async (board) => {
    const log = (message: string): void => board.log(message);
    for (const warning of warnings) log(warning);
    const plan = planExec(words, flags, log);
    if (flags.dryRun) return printCommands(plan, log);

    requireRunnable(plan);
    const launcher = new Launcher();
    try {
      await runCommands(plan, launcher, board);
    } finally {
      await launcher.close();
    }
  });
}
