import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { lazy } from '../base/lazy.js';
import type { Pipes } from '../base/pipes.js';
import { RAW_BYTES } from './raw-bytes.js';
import { type CommandLine, toShLine } from './shell.js';

export interface ExitStatus {
  readonly exitCode: number | null;
  readonly signal: NodeJS.Signals | null;
}

/** A command that may still be running. It leads a process group of its own. */
export interface RunningCommand {
  /** Standard output and standard error. */
  readonly streams: readonly Readable[];
  /** Undefined if no process could be made. */
  readonly pid: number | undefined;
  /** Rejects if the command could not be started. */
  readonly exited: Promise<ExitStatus>;
}

const crossSpawn = lazy<typeof spawn>('cross-spawn');

function spawnProcess(command: CommandLine, options: SpawnOptions): ChildProcess {
  const [program, ...args] = command.words;
  if (process.platform === 'win32') {
    return command.isVerbatim
      ? spawn(program, args, { ...options, windowsVerbatimArguments: true })
      : crossSpawn()(program, args, options);
  }
  // Outside the terminal's session, a command does not get Ctrl-C itself, and so cannot seem to finish on it.
  const detached = { ...options, detached: true };
  // Node passes only UTF-8 to a process, but a shell can put any bytes together.
  const hasRawBytes = [...command.words, ...Object.values(command.variables ?? {})].some((text) =>
    RAW_BYTES.test(text),
  );
  return hasRawBytes
    ? spawn('/bin/sh', ['-c', toShLine(command, 'exec')], detached)
    : spawn(program, args, detached);
}

/** Starts a command as a child of this process. `inputFile` becomes its standard input. */
export function spawnCommand(
  command: CommandLine,
  env: NodeJS.ProcessEnv,
  pipes: Pipes,
  inputFile: string | undefined,
): RunningCommand {
  const stdin = inputFile === undefined ? 'ignore' : openSync(inputFile, 'r');
  try {
    const { child, streams } = pipes.spawn((ends) =>
      spawnProcess(command, { env: { ...env, ...command.variables }, stdio: [stdin, ...ends] }),
    );
    const exited = once(child, 'exit').then(([exitCode, signal]) => ({ exitCode, signal }));
    return { streams, pid: child.pid, exited };
  } finally {
    if (stdin !== 'ignore') closeSync(stdin);
  }
}
