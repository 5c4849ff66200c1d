import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { lazy } from '../base/lazy.js';
import type { Pipes } from '../base/pipes.js';
import { hasInvalidBytes } from '../files/encoding.js';
import { type CommandLine, toShLine } from './shell.js';
import { type ExitStatus, parseReport, underWaiter } from './waiter.js';

/** A command that may still be running. */
export interface RunningCommand {
  /** The command or its waiter, which leads a session of its own. */
  readonly child: ChildProcess;
  /** Standard output and standard error. */
  readonly streams: readonly Readable[];
  /** Rejects if the command could not be started. */
  readonly exited: Promise<ExitStatus>;
}

export interface SpawnSettings {
  readonly pipes: Pipes;
  readonly env: NodeJS.ProcessEnv;
  readonly hasWaiter: boolean;
  /** Becomes the command's standard input. */
  readonly inputFile: string | undefined;
  /** Ends the command after its waiter has been killed. */
  onOrphaned(): Promise<void>;
}

const crossSpawn = lazy<typeof spawn>('cross-spawn');

const hasRawBytes = ({ words, variables = {} }: CommandLine): boolean =>
  [...words, ...Object.values(variables)].some(hasInvalidBytes);

function spawnDirectly(command: CommandLine, options: SpawnOptions): ChildProcess {
  const [program, ...args] = command.words;
  if (process.platform === 'win32') {
    return command.isVerbatim
      ? spawn(program, args, { ...options, windowsVerbatimArguments: true })
      : crossSpawn()(program, args, options);
  }
  // Outside the terminal's session, a command does not get Ctrl-C itself, and so cannot seem to finish on it.
  const detached = { ...options, detached: true };
  // Node passes only UTF-8 to a process, but a shell can put any bytes together.
  return hasRawBytes(command)
    ? spawn('/bin/sh', ['-c', toShLine(command, 'exec')], detached)
    : spawn(program, args, detached);
}

async function exitOf(child: ChildProcess, onOrphaned: () => Promise<void>): Promise<ExitStatus> {
  let report = '';
  const waiter = child.stdio?.[3]?.on('data', (bytes) => {
    report += bytes;
  });
  const [[exitCode, signal]] = await Promise.all([once(child, 'exit'), waiter && once(waiter, 'close')]);
  const reported = parseReport(report);
  if (!waiter || reported) return reported ?? { exitCode, signal };
  await onOrphaned();
  if (signal) return { exitCode, signal };
  throw new Error('its parent process was killed');
}

export function spawnCommand(command: CommandLine, settings: SpawnSettings): RunningCommand {
  const { pipes, hasWaiter, inputFile, onOrphaned } = settings;
  const env = { ...settings.env, ...command.variables } as Record<string, string>;
  const stdin = inputFile === undefined ? 'ignore' : openSync(inputFile, 'r');
  try {
    const { child, streams } = pipes.spawn((ends) => {
      if (!hasWaiter) return spawnDirectly(command, { env, stdio: [stdin, ...ends] });
      const { words, variables } = underWaiter(
        { words: command.words, variables: env },
        hasRawBytes(command),
      );
      return spawn(words[0], words.slice(1), {
        env: variables,
        stdio: [stdin, ...ends, 'pipe'],
        detached: true,
      });
    });
    return { child, streams, exited: exitOf(child, onOrphaned) };
  } finally {
    if (stdin !== 'ignore') closeSync(stdin);
  }
}
