import { accessSync, constants as fsConstants } from 'node:fs';
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import type { CommandLine } from './shell.js';

export interface ExitStatus {
  readonly exitCode: number | null;
  readonly signal: NodeJS.Signals | null;
}

/**
 * A waiter is a process that starts one command, waits for it, and writes how it ended to descriptor 3.
 *
 * Node cannot be the parent itself, for two reasons. It reports death by a real-time signal as exit status 0. And it
 * can only give a child a whole session, whose leader may not call `setpgrp`. A shell cannot be the parent either: it
 * changes the environment, makes no process group, and reports a signal as an exit status.
 */
const PERL = '/usr/bin/perl';

/** Perl itself would act on these variables, so they travel under a prefix. */
const READ_BY_PERL = /^(PERL|LC_|LANG$)/;
const PREFIX = 'THREADBOARD_PASS_';

/** The arguments are a count of prefixed variables, their names, and the command's words. */
const PROGRAM = String.raw`
$ENV{$_} = delete $ENV{"${PREFIX}$_"} for splice @ARGV, 0, shift;
open REPORT, '>&=3';
$pid = fork;
unless ($pid) {
  if (defined $pid) { setpgrp; exec { $ARGV[0] } @ARGV }
  syswrite REPORT, 'error ' . ($! + 0) . "\n";
  exit;
}
$0 = 'threadboard waiter';
waitpid $pid, 0;
syswrite REPORT, "status $?\n";`;

/** Node passes only UTF-8 to a process. Any other byte is written as DEL and two hexadecimal digits, and restored by this. */
const RESTORE_BYTES = String.raw`s/\x7f(..)/chr hex $1/ge for @ARGV, values %ENV;`;
const escapeBytes = (text: string): string =>
  text.replace(/[\x7f\udc80-\udcff]/gu, (byte) => `\x7f${byte.charCodeAt(0).toString(16).slice(-2)}`);

export function hasWaiters(): boolean {
  try {
    accessSync(PERL, fsConstants.X_OK);
    return process.platform === 'linux';
  } catch {
    return false;
  }
}

/** The command that runs `words` under a waiter. `variables` is the whole environment. */
export function underWaiter({ words, variables = {} }: CommandLine, hasRawBytes: boolean): CommandLine {
  const encode = hasRawBytes ? escapeBytes : String;
  const env: Record<string, string> = {};
  const prefixed: string[] = [];
  for (const [name, value] of Object.entries(variables)) {
    const isPrefixed = READ_BY_PERL.test(name);
    if (isPrefixed) prefixed.push(name);
    env[isPrefixed ? PREFIX + name : name] = encode(value);
  }
  const program = hasRawBytes ? RESTORE_BYTES + PROGRAM : PROGRAM;
  return {
    words: [PERL, '-e', program, `${prefixed.length}`, ...prefixed, ...words.map(encode)],
    variables: env,
  };
}

/** Throws if the command could not be started. Returns undefined if the waiter was killed before it could report. */
export function parseReport(report: string): ExitStatus | undefined {
  const [, kind, digits] = /^(error|status) (\d+)\n/.exec(report) ?? [];
  const number = Number(digits);
  if (kind === undefined) return undefined;
  if (kind === 'error') {
    const code = getSystemErrorName(-number);
    throw Object.assign(new Error(`spawn ${code}`), { code, syscall: 'spawn' });
  }
  const signal = number & 0x7f;
  if (signal === 0) return { exitCode: number >> 8, signal: null };
  const [name = `SIG${signal}`] = Object.entries(constants.signals).find(([, each]) => each === signal) ?? [];
  return { exitCode: null, signal: name as NodeJS.Signals };
}
