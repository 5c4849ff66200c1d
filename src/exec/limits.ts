import { spawnSync } from 'node:child_process';
import { freeDescriptors } from '../base/limits.js';
import { plural } from '../display/text/numbers.js';
import type { CommandLine } from './shell.js';

/** A command's two pipes, a file for each once its output is large, and its waiter's report. */
const DESCRIPTORS_PER_COMMAND = 5;
/** For the input, the journal, the trace, the guard, and the start of one command. */
const SPARE_DESCRIPTORS = 16;
/** About as many as Node has open by itself, for systems on which we do not count them. */
const NODE_DESCRIPTORS = 32;

/** Linux's limit on one argument, which a script is. Longer command lines would save next to nothing. */
const MAX_COMMAND_BYTES = 128 * 1024;
/** For the waiter's program, the variable that marks a command's processes, and numbers that gain digits. */
const SPARE_BYTES = 2048;
/** cmd.exe's limit, which also applies to a .cmd file, with room for quoting. */
const MAX_WINDOWS_COMMAND_BYTES = 7000;
/** An argument's pointer and its final NUL. */
const BYTES_PER_TEXT = 9;

function askShell(script: string): number | undefined {
  return Number.parseInt(spawnSync('/bin/sh', ['-c', script], { encoding: 'utf8' }).stdout, 10) || undefined;
}

function descriptorsForCommands(): number {
  if (process.platform === 'win32') return Infinity;
  if (process.platform === 'linux') return freeDescriptors() - SPARE_DESCRIPTORS;
  return (askShell('ulimit -n') ?? Infinity) - NODE_DESCRIPTORS - SPARE_DESCRIPTORS;
}

/**
 * Fits the number of commands at once to the limit on open files. Waiting until descriptors run out would be too
 * late: a running command may need one for its output, and a waiting command would use up its timeout.
 */
export function fitToDescriptors(wanted: number, notify: (notice: string) => void): number {
  const free = descriptorsForCommands();
  const concurrency = Math.min(wanted, Math.max(1, Math.floor(free / DESCRIPTORS_PER_COMMAND)));
  if (concurrency < wanted) {
    notify(
      `Running ${plural(concurrency, 'command')} at once instead of ${wanted}, because there are too few file ` +
        'descriptors. To run more, raise the limit on open files (ulimit -n).',
    );
  }
  return concurrency;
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
