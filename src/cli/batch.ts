import type { Writable } from 'node:stream';
import type { Command } from 'commander';
import { integerFrom } from '../base/check.js';
import type { Board } from '../display/board/board.js';
import { type Mode, modeFromEnvironment } from '../display/board/options.js';
import { refuseOverwrite, type UsedFile } from '../files/writers/overwrite.js';
import type { OpenPool } from '../pool/open-pool.js';
import type { PoolOptions } from '../pool/options.js';
import { OutcomeStream } from '../pool/outcome-stream.js';
import type { Resume } from '../pool/resume/resume.js';
import type { SettledTasks } from '../pool/sinks/stream.js';
import type { BatchOptions, InternalBatchOptions } from '../schedule/options.js';
import { aDuration, toMs } from './duration.js';
import { EXIT, onSignal, whenStalled } from './exit.js';
import { addConcurrencyFlags, addModeFlag, checked, type ModeFlag } from './flags.js';
import { addInputFlags, type InputFlags } from './input/flags.js';
import type { Items } from './input/items.js';
import { addJournalFlags, howToResume, type JournalFlags, journalOf } from './journal.js';
import { aLabel, labelFrom } from './label.js';

/** The flags of every command that runs a batch. */
export interface BatchFlags extends InputFlags, JournalFlags, ModeFlag {
  concurrency?: number;
  timeout?: number;
  retries?: number;
  delay?: number;
  label?: string;
  failFast?: boolean;
  unordered?: boolean;
  stats?: boolean;
  trace?: string;
  dryRun?: boolean;
  /** Only `run` has it. */
  resume?: boolean;
}

/** Where a command's outcomes go. */
export interface Results {
  /** The stream that they are written to, if that is not standard output. */
  readonly stream?: Writable;
  /** What the batch needs beyond its own options. */
  readonly batchOptions?: InternalBatchOptions;
  /** Returns a promise while there is no room for more. */
  write(settled: SettledTasks): Promise<void> | undefined;
  /** Resolves once all is written. A run has `finished` unless an error or a signal cut it short. */
  end(finished: boolean): Promise<void>;
}

export interface ResultsContext {
  readonly pool: OpenPool;
  readonly options: BatchOptions;
  readonly input: Items;
  readonly resume: Resume | undefined;
  log(message: string): void;
  /** To be called once nothing more can be written. */
  onClosed(): void;
}

/** What one command that runs a batch does differently from another. */
export interface BatchCommand {
  open(options: PoolOptions): OpenPool;
  /** Options of the batch beyond those of the shared flags. */
  readonly options?: BatchOptions;
  /** Improves on the `label` among those options, unless there is a `--label`. */
  readonly nameTask?: InternalBatchOptions['nameTask'];
  /** The worker's file and the file for the results, where there are such. */
  readonly files?: { worker?: string; output?: string };
  openResults(context: ResultsContext): Results;
  /** Takes hold of an output that can be resumed. */
  openResume?(pool: OpenPool): Promise<Resume | undefined>;
}

export function addBatchFlags(command: Command, concurrency?: string): void {
  addInputFlags(command);
  addConcurrencyFlags(command, concurrency);
  command
    .addOption(
      checked('--timeout <time>', 'fail an attempt that takes longer: 30s, 5m, or ms', aDuration, toMs),
    )
    .addOption(checked('--retries <n>', 'further attempts after a failure (default: 0)', integerFrom(0)))
    .addOption(checked('--delay <time>', 'the least time between two starts: 2s, or ms', aDuration, toMs))
    .addOption(checked('--label <template>', "the items' names on the board, such as '{id}'", aLabel, String))
    .option('--fail-fast', 'stop at the first failure')
    .option('--unordered', 'print results as they come, not in input order')
    .option('--stats', 'print figures, a timeline and what cost most at the end')
    .option('--trace <file>', 'write a trace of every task, for Perfetto');
  addJournalFlags(command);
  addModeFlag(command);
}

/** The mode of a batch's board. If the results are piped to another program, a live board would draw over its output. */
export function modeOf(flags: BatchFlags, isPiped: boolean): Mode {
  if (flags.dryRun) return 'silent';
  const mode = flags.mode ?? modeFromEnvironment();
  return mode === 'auto' && isPiped ? 'plain' : mode;
}

/** Runs the items, writes their results, and sets the exit status. It closes `input`. */
export async function runBatch(
  board: Board,
  input: Items,
  flags: BatchFlags,
  command: BatchCommand,
): Promise<void> {
  let pool: OpenPool | undefined;
  let resume: Resume | undefined;
  try {
    protectFiles(input, flags, command);
    const { concurrency, delay, stats, trace } = flags;
    const rateLimit = delay === undefined ? undefined : { count: 1, interval: delay };
    pool = command.open({ board, concurrency, rateLimit, stats, trace });
    resume = await command.openResume?.(pool);
    const isDone = resume?.earlier?.status === 'finished';
    const status = isDone ? EXIT.success : await writeResults({ pool, input, resume }, board, flags, command);
    const hasFailures = input.isIncomplete || resume?.earlier?.failed;
    process.exitCode = status || (hasFailures ? EXIT.itemFailed : EXIT.success);
  } finally {
    resume?.close();
    input.close();
    // The final rows belong above the figures.
    if (flags.stats) board.stop();
    await pool?.close();
  }
}

function protectFiles(input: Items, flags: BatchFlags, { files = {} }: BatchCommand): void {
  const used: UsedFile[] = [
    ...(input.files ?? []).map((file): UsedFile => [file, 'the input']),
    [flags.journal, 'the journal'],
    [files.worker, 'the worker'],
  ];
  if (files.output !== undefined) refuseOverwrite('--output', files.output, used, input.items);
  used.push([files.output ?? 1, 'the output']);
  if (flags.trace !== undefined) refuseOverwrite('--trace', flags.trace, used, input.items);
}

/** Resolves with the exit status. */
async function writeResults(
  { pool, input, resume }: Pick<ResultsContext, 'pool' | 'input' | 'resume'>,
  board: Board,
  flags: BatchFlags,
  command: BatchCommand,
): Promise<number> {
  const { timeout, retries, unordered, failFast } = flags;
  const journal = journalOf(flags);
  const options = pool.resolveOptions({
    timeout,
    retries,
    journal,
    total: input.total,
    ordered: !unordered,
    stopOnError: failFast,
    ...command.options,
  });
  const results = command.openResults({
    pool,
    options,
    input,
    resume,
    log: (message) => board.log(message),
    onClosed() {
      board.configure({ mode: 'silent' });
      outcomes.windDown();
    },
  });
  const nameTask =
    flags.label === undefined ? command.nameTask : labelFrom(flags.label, (text) => board.log(text));
  const batchOptions = { ...options, nameTask, ...results.batchOptions };
  const outcomes = new OutcomeStream(pool, input.items, batchOptions, { failFast, printsLate: true });
  let status: number = EXIT.success;
  let finished = false;

  onSignal((signal) => {
    status = EXIT[signal];
    const again = signal === 'SIGINT' ? 'Interrupted; Ctrl-C again' : 'Terminated; another signal';
    board.log(`${again} ends it at once. ${howToResume(flags)}`);
    outcomes.windDown();
    // Whoever pressed Ctrl-C can press it again, and may be reading the results in a pager.
    if (signal !== 'SIGINT') void whenStalled([results.stream, process.stdout, process.stderr]).then(giveUp);
  });

  async function giveUp(): Promise<void> {
    board.log('The reader of the output has stalled, so the last results are not written.');
    await pool.close().finally(() => process.exit(status));
  }

  try {
    await outcomes.visitEach((settled) => {
      if (settled.error) status ||= EXIT.itemFailed;
      return results.write(settled);
    });
    finished = status <= EXIT.itemFailed;
  } finally {
    await results.end(finished);
  }
  return status;
}
