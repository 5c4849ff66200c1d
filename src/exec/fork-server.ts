import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, readSync } from 'node:fs';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import type { NamedPipe, Pipes } from '../base/pipes.js';
import { toBytes } from './raw-bytes.js';
import type { CommandLine } from './shell.js';
import type { ExitStatus, RunningCommand } from './spawn.js';

/**
 * A request is its length, a NUL, and then texts that each end in a NUL. The first request is the environment, and
 * its reply is `ready`. Each later one is a command: how many seconds to wait for it, its three files, a count of
 * variables, the variables, and its words. The replies to a command are these lines:
 *
 *     running PID        if it is still running after the wait
 *     failed ERRNO       if it could not be started
 *     ended PID STATUS   always, and last
 */
const PROGRAM = String.raw`
$0 = 'threadboard fork server';
$/ = "\0";
$SIG{CHLD} = $SIG{PIPE} = sub {};
open REQUESTS, '<&STDIN' and open REPLIES, '>&STDOUT' or exit;
sub request {
  my $size = <REQUESTS> or exit;
  read(REQUESTS, my $request, $size) == $size or exit;
  chop $request;
  split /\0/, $request, -1;
}
%ENV = request();
close STDIN; close STDOUT; close STDERR;
syswrite REPLIES, "ready\n";
while (1) {
  my ($wait, $in, $out, $err, $count, @words) = request();
  my %variables = splice @words, 0, 2 * $count;
  local @ENV{keys %variables} = values %variables;
  my $pid;
  $pid = fork if open STDIN, '<', $in and open STDOUT, '>', $out and open STDERR, '>', $err;
  unless ($pid) {
    if (defined $pid) { setpgrp; exec { $words[0] } @words }
    syswrite REPLIES, 'failed ' . ($! + 0) . "\n";
    exit if defined $pid;
  }
  close STDIN; close STDOUT; close STDERR;
  my $ended = !$pid || waitpid $pid, 1;
  # SIGCHLD cuts this sleep short.
  select undef, undef, undef, $wait unless $ended;
  unless ($ended or waitpid $pid, 1) {
    setpgrp $pid, $pid;
    # If nobody reads the reply, nobody else will end the command.
    syswrite REPLIES, "running $pid\n" or kill -9, $pid;
    waitpid $pid, 0;
  }
  syswrite REPLIES, "ended $pid $?\n";
}`;

/** A command that ends within this many seconds costs one reply, and no stream. */
const QUICK_SECONDS = 0.01;
/** What a pipe holds on Linux. A command that writes more has to wait until we read. */
const PIPE_BYTES = 64 * 1024;

/** A command that has already ended, with all of its standard output and standard error. */
export interface FinishedCommand {
  readonly status: ExitStatus;
  readonly outputs: readonly Buffer[];
}

interface Resolvers<Value> {
  resolve(value: Value): void;
  reject(error: unknown): void;
}

function toExitStatus(waitStatus: number): ExitStatus {
  const number = waitStatus & 0x7f;
  if (number === 0) return { exitCode: waitStatus >> 8, signal: null };
  const [name = `SIG${number}`] = Object.entries(constants.signals).find(([, each]) => each === number) ?? [];
  return { exitCode: null, signal: name as NodeJS.Signals };
}

const readBuffer = Buffer.allocUnsafe(PIPE_BYTES);
const NO_BYTES = Buffer.of();

/** Reads what a pipe holds. It has not ended if a process in the background still has it open. */
function readAvailable({ fd }: NamedPipe): { bytes: Buffer; hasEnded: boolean } {
  const length = tryRead(fd, 0);
  const more = length > 0 && length < PIPE_BYTES ? tryRead(fd, length) : undefined;
  const total = Math.max(length, 0) + Math.max(more ?? 0, 0);
  const bytes = total > 0 ? Buffer.from(readBuffer.subarray(0, total)) : NO_BYTES;
  return { bytes, hasEnded: length === 0 || more === 0 };
}

/** Returns -1 if the pipe is empty and still open. A stream meets any other error again, and reports it. */
function tryRead(fd: number, offset: number): number {
  try {
    return readSync(fd, readBuffer, offset, PIPE_BYTES - offset, null);
  } catch {
    return -1;
  }
}

/**
 * A tiny process that starts one command at a time for us.
 *
 * Node's `spawn` forks this whole process, and blocks it until the command has started, which costs several times
 * as much as a short command does. A fork of a tiny process is cheap. A shell is as tiny, but it changes the
 * environment, cannot make a process group without a terminal, and reports a signal as an exit status. Perl does
 * none of that, and nearly every Linux has it. Where it is missing, `ready` is false and commands are spawned.
 */
export class ForkServer {
  /** Resolves with whether the server works. */
  readonly ready: Promise<boolean>;
  readonly #process: ChildProcess;
  readonly #closed: Promise<unknown>;
  readonly #pipes: Pipes;
  /** The output pipes. They serve one quick command after another, until a slower one needs streams. */
  #outputs: NamedPipe[] | undefined;
  #lastStreams: Socket[] = [];
  #onReady!: (works: boolean) => void;
  #starting: Resolvers<RunningCommand | FinishedCommand> | undefined;
  #running: Resolvers<ExitStatus> | undefined;
  #failure: Error | undefined;
  #partialReply = '';
  #isAlive = true;

  constructor(env: NodeJS.ProcessEnv, pipes: Pipes, perl = '/usr/bin/perl') {
    this.#pipes = pipes;
    this.ready = new Promise((resolve) => {
      this.#onReady = resolve;
    });
    // Variables such as PERL5OPT are meant for the commands, so the environment is sent once Perl has started.
    this.#process = spawn(perl, ['-e', PROGRAM], {
      env: {},
      detached: true,
      stdio: ['pipe', 'pipe', 'ignore'],
    });
    this.#closed = new Promise((resolve) => this.#process.on('error', resolve).on('close', resolve));
    this.#process.on('error', this.#onEnd).on('exit', this.#onEnd);
    this.#process.stdin?.on('error', () => {});
    this.#process.stdout?.on('data', this.#onReplies);
    this.#send(Object.entries(env).flat() as string[]);
  }

  /** Starts a command, or returns undefined if it cannot. The server is busy until the command has exited. */
  start(
    { words, variables = {} }: CommandLine,
    inputFile = '/dev/null',
  ): Promise<RunningCommand | FinishedCommand> | undefined {
    if (!this.#isAlive) return undefined;
    this.#outputs ??= this.#pipes.open();
    if (!this.#outputs) return undefined;
    // If the last command filled a pipe, this one probably will too, and would stand still during the wait.
    const wait = this.#lastStreams.some(({ bytesRead }) => bytesRead >= PIPE_BYTES) ? 0 : QUICK_SECONDS;
    this.#lastStreams = [];
    const [stdout, stderr] = this.#outputs;
    const entries = Object.entries(variables);
    this.#send([wait, inputFile, stdout.path, stderr.path, entries.length, ...entries.flat(), ...words]);
    return new Promise((resolve, reject) => {
      this.#starting = { resolve, reject };
    });
  }

  async close(): Promise<void> {
    this.#process.stdin?.end();
    await this.#closed;
    for (const { fd } of this.#outputs ?? []) closeSync(fd);
  }

  #send(texts: readonly (string | number)[]): void {
    const request = toBytes(`${texts.join('\0')}\0`);
    this.#process.stdin?.write(Buffer.concat([Buffer.from(`${request.length}\0`), request]));
  }

  readonly #onReplies = (chunk: Buffer): void => {
    const replies = (this.#partialReply + chunk.toString('latin1')).split('\n');
    this.#partialReply = replies.pop() as string;
    for (const reply of replies) {
      const [kind, first, second] = reply.split(' ');
      if (kind === 'ended') this.#onEnded(Number(first) || undefined, toExitStatus(Number(second)));
      else if (kind === 'running') this.#handOver(Number(first));
      else if (kind === 'ready') this.#onReady(true);
      else {
        const code = getSystemErrorName(-Number(first));
        this.#failure = Object.assign(new Error(`spawn ${code}`), { code, syscall: 'spawn' });
      }
    }
  };

  #onEnded(pid: number | undefined, status: ExitStatus): void {
    if (this.#starting && !this.#failure) {
      const read = (this.#outputs as NamedPipe[]).map(readAvailable);
      const outputs = read.map(({ bytes }) => bytes);
      if (read.every(({ hasEnded }) => hasEnded)) this.#starting.resolve({ status, outputs });
      else this.#handOver(pid, outputs);
    }
    if (this.#failure) (this.#starting ?? this.#running)?.reject(this.#failure);
    else this.#running?.resolve(status);
    this.#starting = this.#running = this.#failure = undefined;
  }

  /** Gives the command to the caller as a running one. `outputs` is what has been read from its pipes so far. */
  #handOver(pid: number | undefined, outputs: readonly Buffer[] = []): void {
    const streams = (this.#outputs as NamedPipe[]).map((pipe) => this.#pipes.toStream(pipe));
    for (const [at, bytes] of outputs.entries()) if (bytes.length > 0) streams[at].unshift(bytes);
    const exited = new Promise<ExitStatus>((resolve, reject) => {
      this.#running = { resolve, reject };
    });
    this.#starting?.resolve({ pid, streams, exited });
    this.#starting = this.#outputs = undefined;
    this.#lastStreams = streams;
  }

  readonly #onEnd = (): void => {
    this.#isAlive = false;
    this.#onReady(false);
    // The caller has to end the command, and can find it without its pid.
    if (this.#starting) this.#handOver(undefined);
    this.#running?.reject(new Error('its parent process was killed'));
  };
}
