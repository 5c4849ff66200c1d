import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { check, integerFrom, type Rule } from '../base/check.js';
import { defaultConcurrency } from '../base/concurrency.js';
import { type ClusterOptions, checkClusterOptions } from '../cluster/options.js';
import { Board, useBoard } from '../display/board/board.js';
import { MODES, type Mode } from '../display/board/options.js';
import type { Engine } from '../engines/engine.js';
import { locateWorker, SHIPPED_PREFIX, shippedWorkers } from '../engines/locate.js';
import { processes } from '../engines/processes/engine.js';

export interface WorkerFlags {
  name?: string;
  processes?: boolean;
}

export interface ModeFlag {
  mode?: Mode;
}

export interface QueueFlags {
  redis?: string;
  queue?: string;
}

export const toNumber = (text: string): number | string =>
  /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text;

/** The parser for a flag that may be repeated. */
export const collect = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];

/** An option whose value has to follow `rule`. The error names the flag. */
export function checked(
  flags: string,
  description: string,
  rule: Rule,
  parse: (text: string) => unknown = toNumber,
): Option {
  const option = new Option(flags, description);
  return option.argParser((text) => {
    const value = parse(text);
    check(option.long ?? (option.short as string), value, rule);
    return value;
  });
}

/** Makes `option` another spelling of the option that is stored under `name`. */
export function aliasOf(name: string, option: Option): Option {
  option.attributeName = () => name;
  return option;
}

/** Reads `200%` as twice the number of cores. A share of the cores is rounded down, but never to 0. */
function toConcurrency(text: string): number | string {
  const percent = Number(/^(\d+(?:\.\d+)?)%$/.exec(text)?.[1]);
  return percent > 0 ? Math.max(1, Math.floor((defaultConcurrency() * percent) / 100)) : toNumber(text);
}

export const concurrencyOption = (flags: string, description: string): Option =>
  aliasOf('concurrency', checked(flags, description, integerFrom(1), toConcurrency));

export function addConcurrencyFlags(command: Command, description = 'how many threads'): void {
  command
    .addOption(
      concurrencyOption('-c, --concurrency <n>', `${description}, or 200% of the cores (default: the cores)`),
    )
    .addOption(concurrencyOption('-j, --jobs <n>', 'the same as -c'));
}

export function addModeFlag(command: Command): void {
  command.addOption(new Option('--mode <mode>', 'how to show progress').choices(MODES));
}

export function addWorkerFlags(command: Command): void {
  command
    .option('--name <export>', "the worker's export to call (default: its default export)")
    .option('--processes', 'run the worker in child processes, where a crash fails one item');
}

export const engineOf = (flags: WorkerFlags): Engine | undefined =>
  flags.processes ? processes() : undefined;

export function addQueueFlags(command: Command): void {
  command
    .option('--redis <url>', 'the Redis of a cluster (default: $THREADBOARD_REDIS_URL)')
    .option('--queue <name>', 'the queue of a cluster');
}

export function clusterOptions({ redis, queue }: QueueFlags): ClusterOptions {
  const url = redis ?? process.env.THREADBOARD_REDIS_URL;
  if (queue === undefined) throw new Error('A cluster needs --queue NAME');
  if (!url) throw new Error('A cluster needs --redis URL, or THREADBOARD_REDIS_URL');
  checkClusterOptions({ url, queue }, redis ? '--redis' : 'THREADBOARD_REDIS_URL');
  return { url, queue };
}

/** The file that a `<worker>` argument stands for, if there is one. */
export function findWorker(argument: string): string | undefined {
  const file = locateWorker(shippedWorkers().includes(argument) ? SHIPPED_PREFIX + argument : argument);
  return existsSync(file) ? file : undefined;
}

export function requireWorker(argument: string): string {
  const file = findWorker(argument);
  if (file) return file;
  const shipped = shippedWorkers().join(', ');
  throw new Error(`Cannot find the worker ${argument}: it is neither a file nor one of ${shipped}`);
}

/** Runs `action` with a board that keeps standard output for results, and stops the board after it. */
export async function withBoard({ mode }: ModeFlag, action: (board: Board) => Promise<void>): Promise<void> {
  const board = new Board({ mode });
  useBoard(board).display.stdout = process.stderr;
  try {
    await action(board);
  } finally {
    board.stop();
  }
}
