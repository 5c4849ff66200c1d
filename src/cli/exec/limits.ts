import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { readProc } from '../../base/proc.js';
import { plural } from '../../text/numbers.js';
import type { CommandLine } from './shell.js';

/** A command's two pipes, and a file for each once its output is large. */
const DESCRIPTORS_PER_COMMAND = 4;
/** A fork server's two pipes, and the write ends that we hold while it starts a command. */
const DESCRIPTORS_PER_FORK_SERVER = 4;
/** For the input, the journal, the trace, the guard, and the start of one command. */
const SPARE_DESCRIPTORS = 16;

/** Linux's limit on one argument, which a script is. Longer command lines would save next to nothing. */
const MAX_COMMAND_BYTES = 128 * 1024;
/** For the variable that marks a command's processes, and for numbers that gain digits. */
const SPARE_BYTES = 2048;
/** cmd.exe's limit, which also applies to a .cmd file, with room for quoting. */
const MAX_WINDOWS_COMMAND_BYTES = 7000;
/** An argument's pointer and its final NUL. */
const BYTES_PER_TEXT = 9;

function askShell(script: string): number | undefined {
  return Number.parseInt(spawnSync('/bin/sh', ['-c', script], { encoding: 'utf8' }).stdout, 10) || undefined;
}

function freeDescriptors(): number {
  if (process.platform === 'win32') return Infinity;
  const listed = /^Max open files +(\d+)/m.exec(readProc('self', 'limits'))?.[1];
  const limit = Number(listed) || askShell('ulimit -n') || Infinity;
  try {
    return limit - readdirSync('/dev/fd').length - SPARE_DESCRIPTORS;
  } catch {
    return limit - 3 * SPARE_DESCRIPTORS;
  }
}

/**
 * Fits the number of commands at once to the limit on open files. Waiting until descriptors run out would be too
 * late: a running command may need one for its output, and a waiting command would use up its timeout.
 */
export function fitToDescriptors(
  wanted: number,
  notify: (notice: string) => void,
): { concurrency: number; hasRoomForForkServers: boolean } {
  const free = freeDescriptors();
  const concurrency = Math.min(wanted, Math.max(1, Math.floor(free / DESCRIPTORS_PER_COMMAND)));
  if (concurrency < wanted) {
    notify(
      `Running ${plural(concurrency, 'command')} at once instead of ${wanted}, because there are too few file ` +
        'descriptors. To run more, raise the limit on open files (ulimit -n).',
    );
  }
  const hasRoomForForkServers = free >= concurrency * (DESCRIPTORS_PER_COMMAND + DESCRIPTORS_PER_FORK_SERVER);
  return { concurrency, hasRoomForForkServers };
}

const sizeOfTexts = (texts: readonly string[]): number =>
  texts.reduce((bytes, text) => bytes + Buffer.byteLength(text) + BYTES_PER_TEXT, 0);

/** How much of the system's limit on arguments a command takes, in bytes. It is never too low. */
export const sizeOfCommand = ({ words, variables = {} }: CommandLine): number =>
  sizeOfTexts([...words, ...Object.entries(variables).flat()]);

/** The size up to which a command can be started with this process's environment. */
export function maxCommandSize(): number {
  if (process.platform === 'win32') return MAX_WINDOWS_COMMAND_BYTES;
  const environment = sizeOfTexts(Object.entries(process.env).flat() as string[]);
  const available = (askShell('getconf ARG_MAX') ?? MAX_COMMAND_BYTES) - environment;
  return Math.min(available, MAX_COMMAND_BYTES) - SPARE_BYTES;
}
