import { type Command, Option } from 'commander';
import { feedsAProgram } from '../display/terminal/piped-stdout.js';
import { shippedWorkers } from '../engines/locate.js';
import { openModule, workerOptions } from '../pool/open.js';
import { OpenPool } from '../pool/open-pool.js';
import { aBatchSize, type PoolOptions } from '../pool/options.js';
import { OutcomeWriter } from '../pool/outcome-writer.js';
import {
  addBatchFlags,
  type BatchFlags,
  modeOf,
  type Results,
  type ResultsContext,
  runBatch,
} from './batch.js';
import { addDataFlags, type DataFlags, workerDataOf } from './data.js';
import { printItemsToRun } from './dry-run.js';
import {
  addQueueFlags,
  addWorkerFlags,
  checked,
  clusterOptions,
  engineOf,
  findWorker,
  type QueueFlags,
  requireWorker,
  type WorkerFlags,
  withBoard,
} from './flags.js';
import { openItems } from './input/items.js';
import {
  addOutputFlags,
  checkOutputFlags,
  type OutputFlags,
  outputNotice,
  outputPath,
  outputSyntaxOf,
} from './output-flags.js';
import { checkResumeFlags, openResume } from './resume.js';

interface RunFlags extends BatchFlags, OutputFlags, WorkerFlags, DataFlags, QueueFlags {
  batchSize?: number | 'auto';
}

const HELP = `
By default, standard output gets one line of JSON for each item. The board and all logs go to standard error.
Exit status: 0 all succeeded, 1 an item failed, 2 bad usage or input, 130 interrupted, 143 terminated.

Examples:
  threadboard run checksum *.iso
  threadboard run ./resize.js --input photos.txt --journal photos.journal > results.jsonl
  threadboard run ./quote.js --input orders.csv --format csv --set rate=0.2 -o quotes.csv
  find . -name '*.png' | threadboard run ./resize.js --timeout 30s --retries 2
  threadboard run --redis redis://localhost --queue resize --input photos.txt`;

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .description('run a worker over items, and print the results as JSON Lines')
    .argument('[worker]', "a module's path, or a shipped worker: checksum, primes. Optional with --queue")
    .argument('[items...]', 'the items, as strings (default: the lines of standard input)')
    .usage('<worker> [items...] [options]');
  addBatchFlags(command);
  addOutputFlags(command);
  command.addOption(
    checked('--batch-size <n>', 'items that go to a thread together (default: auto)', aBatchSize),
  );
  command.addOption(
    new Option('--dry-run', 'print the items that would run, and run none').conflicts('resume'),
  );
  addWorkerFlags(command);
  addDataFlags(command);
  addQueueFlags(command);
  command.addHelpText('after', HELP).action((_worker, _items, flags: RunFlags) => run(command.args, flags));
}

/**
 * With a queue, the worker argument is optional and its file need not exist here. Arguments after `--` are always
 * items.
 */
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

/** Returns the item arguments, a function that opens the pool, and the worker's file. */
async function plan(
  args: readonly string[],
  flags: RunFlags,
): Promise<[readonly string[], (options: PoolOptions) => OpenPool, worker?: string]> {
  if (flags.queue === undefined && flags.redis === undefined) {
    if (args.length === 0) throw new Error("missing required argument 'worker'");
    const worker = requireWorker(args[0]);
    return [args.slice(1), (options) => openModule(worker, { ...options, engine: engineOf(flags) }), worker];
  }
  if (flags.data !== undefined || flags.set)
    throw new Error('On a cluster the server has the workerData: give --data and --set to threadboard serve');
  if (flags.processes)
    throw new Error('On a cluster the server runs the worker: give --processes to threadboard serve');
  const { cluster } = await import('../cluster/index.js');
  const engine = cluster(clusterOptions(flags));
  const [worker, items] = splitRemoteArguments(args);
  if (worker) return [items, (options) => openModule(worker, { ...options, engine }), worker];
  const identity = { worker: `queue:${flags.queue}`, name: 'default' };
  const open = (options: PoolOptions): OpenPool =>
    new OpenPool(
      (host) => engine.open(host, workerOptions({ file: '', name: options.name ?? 'default' }, options)),
      () => identity,
      options,
    );
  return [items, open];
}

/** The results in the format and the place that the flags name. */
function openResults(flags: OutputFlags, context: ResultsContext): Results {
  const { pool, options, input, resume, log, onClosed } = context;
  const writer = new OutcomeWriter(pool, options, {
    syntax: outputSyntaxOf(flags, input.columns !== undefined),
    path: outputPath(flags),
    input,
    resume,
    onClosed,
    onFailure(error, isWritten) {
      if (!isWritten) log(error.message);
    },
  });
  let isFirst = true;
  return {
    stream: writer.stream,
    batchOptions: writer.batchOptions,
    write(settled) {
      // By the first result, the input's delimiter is known.
      const notice = isFirst ? outputNotice(flags, input.delimiter) : undefined;
      if (notice) log(notice);
      isFirst = false;
      return writer.write(settled);
    },
    end: (finished) => writer.end(finished),
  };
}

async function run(args: readonly string[], flags: RunFlags): Promise<void> {
  const [itemArguments, open, worker] = await plan(args, flags);
  checkOutputFlags(flags);
  checkResumeFlags(itemArguments, flags);
  const workerData = workerDataOf(flags);
  const openPool = (options: PoolOptions): OpenPool => open({ ...options, name: flags.name, workerData });
  const output = outputPath(flags);
  await withBoard({ mode: modeOf(flags, output === undefined && feedsAProgram()) }, async (board) => {
    if (flags.dryRun) return printItemsToRun(board, itemArguments, flags, openPool);
    const input = await openItems(itemArguments, flags, (notice) => board.log(notice));
    await runBatch(board, input, flags, {
      open: openPool,
      options: { batchSize: flags.batchSize },
      files: { worker, output },
      openResults: (context) => openResults(flags, context),
      openResume: (pool) => openResume(flags, pool, input, board),
    });
  });
}
