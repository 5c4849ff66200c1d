import type { Command } from 'commander';
import { integerFrom } from '../base/check.js';
import { ASCII, UNICODE } from '../display/board/theme.js';
import { hasUnicode, sizeOf } from '../display/terminal/detect.js';
import { plural } from '../display/text/numbers.js';
import { formatMs, table, wrapWords } from '../display/text/table.js';
import { standardOutput } from '../files/writers/file.js';
import { Writer } from '../files/writers/writer.js';
import type { SweepResult } from '../pool/recommend.js';
import { someLevels, sweep } from '../pool/sweep.js';
import { addDataFlags, type DataFlags, workerDataOf } from './data.js';
import { EXIT } from './exit.js';
import {
  addModeFlag,
  addWorkerFlags,
  checked,
  engineOf,
  type ModeFlag,
  requireWorker,
  toNumber,
  type WorkerFlags,
  withBoard,
} from './flags.js';
import { addInputFlags, type InputFlags } from './input/flags.js';
import { openItems } from './input/items.js';

interface BenchFlags extends WorkerFlags, DataFlags, ModeFlag, InputFlags {
  levels?: number[];
  repeats?: number;
  json?: boolean;
}

const MAX_CHART_COLUMNS = 16;

const HELP = `
At each level, every item runs once to warm up and then --repeats times. Use a sample that takes about a second.

Examples:
  threadboard bench primes 0:2000000 2000000:4000000 4000000:6000000 6000000:8000000
  threadboard bench ./resize.js --input sample.txt --levels 1,2,4,8 --json`;

export function addBench(program: Command): void {
  const toLevels = (text: string): unknown => text.split(',').map((level) => toNumber(level.trim()));
  const command = program
    .command('bench')
    .description('time a worker at several thread counts, and recommend one')
    .argument('<worker>', "a module's path, or a shipped worker: checksum, primes")
    .argument('[items...]', 'the items, as strings (default: the lines of standard input)');
  addInputFlags(command);
  command
    .addOption(
      checked(
        '--levels <list>',
        'thread counts (default: 1,2,4... up to twice the cores)',
        someLevels,
        toLevels,
      ),
    )
    .addOption(checked('--repeats <n>', 'timed runs at each level (default: 3)', integerFrom(1)))
    .option('--json', 'print the result as JSON');
  addWorkerFlags(command);
  addDataFlags(command);
  addModeFlag(command);
  command.addHelpText('after', HELP).action(bench);
}

function formatSweep({ rows, recommended, conclusive, warnings }: SweepResult): string {
  const best = Math.max(...rows.map(({ speedup }) => speedup));
  const lines = table(
    ['threads', 'time', 'fastest', 'slowest', 'items/s', 'efficiency', 'speed-up'],
    rows.map(({ concurrency, wallMs, minMs, maxMs, itemsPerSecond, speedup, efficiency }) => [
      concurrency,
      ...[wallMs, minMs, maxMs].map(formatMs),
      itemsPerSecond.toFixed(itemsPerSecond < 100 ? 2 : 0),
      `${Math.round(efficiency * 100)}%`,
      `${speedup.toFixed(2)}x`,
    ]),
  );
  const { columns } = sizeOf(process.stdout);
  const chartColumns = Math.max(0, Math.min(MAX_CHART_COLUMNS, columns - lines[0].length - 2));
  const cell = (hasUnicode() ? UNICODE : ASCII).bar.full;
  const bars = ['', ...rows.map(({ speedup }) => cell.repeat(Math.ceil((speedup / best) * chartColumns)))];
  const notes = process.stdout.isTTY ? warnings.flatMap((warning) => wrapWords(warning, columns)) : warnings;
  const advice = conclusive
    ? `Recommended: ${plural(recommended, 'thread')}, the fewest within 5% of the best time.`
    : 'No recommendation from this sample.';
  return [...lines.map((line, at) => `${line}  ${bars[at]}`.trimEnd()), '', advice, ...notes].join('\n');
}

async function bench(worker: string, args: string[], flags: BenchFlags): Promise<void> {
  const file = requireWorker(worker);
  const { levels, repeats, name } = flags;
  const workerData = workerDataOf(flags);
  // A partial sweep has no result to save, so Ctrl-C exits at once.
  process.once('SIGINT', () => process.exit(EXIT.SIGINT));
  await withBoard(flags, async (board) => {
    const { items } = await openItems(args, flags, (notice) => board.log(notice));
    const result = await sweep(file, items, {
      levels,
      repeats,
      name,
      workerData,
      board,
      engine: engineOf(flags),
    });
    board.stop();
    const stdout = new Writer(standardOutput());
    stdout.write(`${flags.json ? JSON.stringify(result) : formatSweep(result)}\n`);
    await stdout.end();
  });
}
