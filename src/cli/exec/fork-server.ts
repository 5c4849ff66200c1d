import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import type { NamedPipes } from '../../base/pipes.js';
import { toBytes } from './raw-bytes.js';
import type { CommandLine } from './shell.js';
import type { ExitStatus, StartedCommand } from './spawn.js';

/**
 * A request is its length, a NUL, and then texts that each end in a NUL. The first request is the environment.
 * Each later one is a command: its three files, a count of variables, the variables, and its words.
 * The replies are lines: `ready`, and for each command `started PID`, perhaps `failed ERRNO`, and `ended STATUS`.
 */
const PROGRAM = String.raw`
$0 = 'threadboard fork server';
$/ = "\0";
open REPLIES, '>&STDOUT' or exit;
sub request {
  my $size = <STDIN> or exit;
  read(STDIN, my $request, $size) == $size or exit;
  chop $request;
  split /\0/, $request, -1;
}
%ENV = request();
syswrite REPLIES, "ready\n";
while (1) {
  my ($in, $out, $err, $count, @words) = request();
  my %variables = splice @words, 0, 2 * $count;
  my $pid = fork;
  if ($pid) {
    waitpid $pid, 0;
    syswrite REPLIES, "ended $?\n";
    next;
  }
  if (defined $pid and open STDIN, '<', $in and open STDOUT, '>', $out and open STDERR, '>', $err) {
    setpgrp;
    @ENV{keys %variables} = values %variables;
    syswrite REPLIES, "started $$\n";
    exec { $words[0] } @words;
  }
  syswrite REPLIES, 'failed ' . ($! + 0) . "\n";
  defined $pid ? exit : syswrite REPLIES, "ended 0\n";
}`;

interface PendingCommand {
  onStarted(pid: number | undefined): void;
  resolve(status: ExitStatus): void;
  reject(error: Error): void;
}

function toExitStatus(waitStatus: number): ExitStatus {
  const number = waitStatus & 0x7f;
  if (number === 0) return { exitCode: waitStatus >> 8, signal: null };
  const [name = `SIG${number}`] = Object.entries(constants.signals).find(([, each]) => each === number) ?? [];
  return { exitCode: null, signal: name as NodeJS.Signals };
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
  #onReady!: (works: boolean) => void;
  #pending: PendingCommand | undefined;
  /** The error code with which the pending command failed to start. */
  #failure: string | undefined;
  #partialReply = '';
  #isAlive = true;

  constructor(env: NodeJS.ProcessEnv, perl = '/usr/bin/perl') {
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
    this.#process.stdout?.setEncoding('latin1').on('data', this.#onReplies);
    this.#send(Object.entries(env).flat() as string[]);
  }

  get isAlive(): boolean {
    return this.#isAlive;
  }

  /** Starts a command. The server is busy until that command has exited. */
  start({ words, variables = {} }: CommandLine, pipes: NamedPipes, inputFile = '/dev/null'): StartedCommand {
    let onStarted!: PendingCommand['onStarted'];
    const pid = new Promise<number | undefined>((resolve) => {
      onStarted = resolve;
    });
    const exited = new Promise<ExitStatus>((resolve, reject) => {
      this.#pending = { onStarted, resolve, reject };
    });
    // The pipes would end if we let go of them before the command has opened them.
    void pid.then(pipes.closeWriteEnds);
    const entries = Object.entries(variables);
    this.#send([inputFile, ...pipes.paths, `${entries.length}`, ...entries.flat(), ...words]);
    return { streams: pipes.streams, pid, exited };
  }

  async close(): Promise<void> {
    this.#process.stdin?.end();
    await this.#closed;
  }

  #send(texts: readonly string[]): void {
    const request = toBytes(`${texts.join('\0')}\0`);
    this.#process.stdin?.write(Buffer.concat([Buffer.from(`${request.length}\0`), request]));
  }

  readonly #onReplies = (text: string): void => {
    const replies = (this.#partialReply + text).split('\n');
    this.#partialReply = replies.pop() as string;
    for (const reply of replies) {
      const [kind, number] = reply.split(' ');
      if (kind === 'ready') this.#onReady(true);
      else if (kind === 'started') this.#pending?.onStarted(Number(number));
      else if (kind === 'failed') this.#failure = getSystemErrorName(-Number(number));
      else this.#finish(toExitStatus(Number(number)));
    }
  };

  readonly #onEnd = (): void => {
    this.#isAlive = false;
    this.#onReady(false);
    this.#pending?.onStarted(undefined);
    this.#pending?.reject(new Error('its parent process was killed'));
  };

  #finish(status: ExitStatus): void {
    const [pending, code] = [this.#pending, this.#failure];
    this.#pending = this.#failure = undefined;
    pending?.onStarted(undefined);
    if (code === undefined) pending?.resolve(status);
    else pending?.reject(Object.assign(new Error(`spawn ${code}`), { code, syscall: 'spawn' }));
  }
}
