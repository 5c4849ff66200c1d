import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { check, integerFrom, type Rule } from '../base/check.js';
import { Board, useBoard } from '../board/board.js';
import { MODES, type Mode } from '../board/options.js';
import { type ClusterOptions, checkClusterOptions } from '../cluster/options.js';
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

/** For a flag that may be repeated. */
export const collect = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];

/** An option whose value is checked by the rule of the library's option, under the flag's own name. */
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

export function addConcurrencyFlags(command: Command, description = 'how many threads'): void {
  const alias = checked('-j <n>', 'the same as -c', integerFrom(1));
  alias.attributeName = () => 'concurrency';
  command
    .addOption(checked('-c, --concurrency <n>', `${description} (default: the cores)`, integerFrom(1)))
    .addOption(alias);
}

export function addModeFlag(command: Command): void {
  command.addOption(new Option('--mode <mode>', 'how the board shows').choices(MODES));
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
