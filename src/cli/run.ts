import type { Command } from 'commander';
import { integerFrom } from '../base/check.js';
import type { Board } from '../board/board.js';
import { modeFromEnvironment } from '../board/options.js';
import { cluster } from '../cluster/index.js';
import { shippedWorkers } from '../pool/locate.js';
import { aBatchSize, aTimeout, type PoolOptions } from '../pool/options.js';
import { openOutcomes } from '../pool/outcome-stream.js';
import { Scheduler } from '../pool/schedule/scheduler.js';
import { scheduleModule } from '../pool/workload.js';
import { EXIT, onSignal } from './exit.js';
import {
  addInputFlags,
  addQueueFlags,
  addWorkerFlags,
  checked,
  clusterOptions,
  concurrencyOption,
  findWorker,
  type QueueFlags,
  requireWorker,
  type WorkerFlags,
  withBoard,
} from './flags.js';
import { type InputFlags, type Items, openItems } from './input/items.js';
import { resultLine } from './result-line.js';
import { formatStats } from './stats.js';
import { feedsAProgram, Stdout } from './stdout.js';

interface RunFlags extends WorkerFlags, InputFlags, QueueFlags {
  concurrency?: number;
  timeout?: number;
  retries?: number;
  batchSize?: number | 'auto';
  failFast?: boolean;
  unordered?: boolean;
  journal?: string;
  stats?: boolean;
}

const HELP = `
Standard output gets one line of JSON for each item. The board and all logs go to standard error.
Exit status: 0 all succeeded, 1 an item failed, 2 bad usage or input, 130 interrupted.

Examples:
  threadboard run checksum *.iso
  threadboard run ./resize.js --input photos.txt --journal photos.journal > results.jsonl
  find . -name '*.png' | threadboard run ./resize.js --timeout 30000 --retries 2
  threadboard run --redis redis://localhost --queue resize --input photos.txt`;

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .description('run a worker over items, and print the results as JSON Lines')
    .argument('[worker]', "a module's path, or a shipped worker: checksum, primes. Optional with --queue")
    .argument('[items...]', 'the items, as strings (default: the lines of standard input)')
    .usage('<worker> [items...] [options]');
  addInputFlags(command);
  command
    .addOption(concurrencyOption())
    .addOption(checked('--timeout <ms>', 'fail an attempt that takes longer', aTimeout))
    .addOption(checked('--retries <n>', 'further attempts after a failure (default: 0)', integerFrom(0)))
    .addOption(checked('--batch-size <n>', 'items that go to a thread together (default: auto)', aBatchSize))
    .option('--fail-fast', 'stop at the first failure')
    .option('--unordered', 'print results as they come, not in input order')
    .option('--journal <file>', 'record results, so that a rerun skips what succeeded')
    .option('--stats', "print each thread's share and the slowest items at the end");
  addWorkerFlags(command);
  addQueueFlags(command);
  command.addHelpText('after', HELP).action((_worker, _items, flags: RunFlags) => run(command.args, flags));
}

/** With a queue the worker is optional, and this machine need not have it. What follows `--` is never taken for it. */
function splitRemoteArguments(
  args: readonly string[],
): [worker: string | undefined, items: readonly string[]] {
  const dashes = process.argv.indexOf('--');
  const leading = dashes === -1 ? args.length : args.length - (process.argv.length - dashes - 1);
  if (leading === 0) return [undefined, args];
  const isModule = (argument: string): boolean => /\.[cm]?[jt]s$/.test(argument);
  const [first, ...rest] = args;
  if (shippedWorkers().includes(first)) return [requireWorker(first), rest];
  if (!isModule(first)) return [undefined, args];
  if (dashes !== -1 || (findWorker(first) && !rest.some(isModule))) return [first, rest];
  throw new Error(`Cannot tell whether ${first} is the worker or an item: put -- before the items`);
}

/** The arguments that are items, and how to start the pool that is to run them. */
function plan(
  args: readonly string[],
  flags: RunFlags,
): [readonly string[], (options: PoolOptions) => Scheduler] {
  if (flags.queue === undefined && flags.redis === undefined) {
    if (args.length === 0) throw new Error("missing required argument 'worker'");
    const worker = requireWorker(args[0]);
    return [args.slice(1), (options) => scheduleModule(worker, options)];
  }
  const engine = cluster(clusterOptions(flags));
  const [worker, items] = splitRemoteArguments(args);
  if (worker) return [items, (options) => scheduleModule(worker, { ...options, engine })];
  const identity = { worker: `queue:${flags.queue}`, name: 'default' };
  return [items, (options) => new Scheduler({ open: engine.open, identity: () => identity }, options)];
}

async function run(args: readonly string[], flags: RunFlags): Promise<void> {
  const [itemArguments, schedule] = plan(args, flags);
  const mode = flags.mode ?? modeFromEnvironment();
  const input = await openItems(itemArguments, flags);
  try {
    await withBoard({ mode: mode === 'auto' && feedsAProgram() ? 'plain' : mode }, async (board) => {
      const scheduler = schedule({ board, concurrency: flags.concurrency, name: flags.name });
      try {
        process.exitCode = await printResults(scheduler, input, board, flags);
      } finally {
        await scheduler.close();
      }
      if (!flags.stats) return;
      // The final rows belong above the figures.
      board.stop();
      board.log(formatStats(scheduler.stats.read()));
    });
  } finally {
    input.close();
  }
}

/** Resolves with the exit status. */
async function printResults(
  scheduler: Scheduler,
  { items, total }: Items,
  board: Board,
  flags: RunFlags,
): Promise<number> {
  const { timeout, retries, batchSize, journal, unordered, failFast } = flags;
  const options = { timeout, retries, batchSize, journal, total, ordered: !unordered };
  const { outcomes, windDown } = openOutcomes(scheduler, items, options, { failFast });
  let status: number = EXIT.success;

  const stdout = new Stdout(() => {
    board.configure({ mode: 'silent' });
    windDown();
  });
  onSignal(['SIGINT'], () => {
    status = EXIT.interrupted;
    const resume = journal
      ? 'To resume, run the same command again.'
      : 'To make a run that can resume, add --journal FILE.';
    board.log(`Interrupted; Ctrl-C again ends it at once. ${resume}`);
    windDown();
  });

  try {
    for await (const outcome of outcomes) {
      if (!outcome.ok) status ||= EXIT.itemFailed;
      const room = stdout.write(resultLine(outcome));
      if (room) await room;
    }
  } finally {
    await stdout.end();
  }
  return status;
}
