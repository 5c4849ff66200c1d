import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { defaultConcurrency } from '../base/concurrency.js';
import { onExit } from '../base/exit.js';
import { lastOutput } from '../base/last-output.js';
import { Pipes } from '../base/pipes.js';
import { ProcessTree } from '../base/tree.js';
import { ForkServer } from './fork-server.js';
import { Guard } from './guard.js';
import type { CommandLine } from './shell.js';
import { type ExitStatus, type RunningCommand, spawnCommand } from './spawn.js';

/** How long a command's processes have between TERM and KILL, in ms. */
const GRACE_MS = 2000;
/** Ending a command takes at most this many ms, unless the system cannot kill one of its processes. */
export const ENDING_MS = GRACE_MS + 3000;

/** Takes the chunks of one stream. The stream waits for a returned promise. If it throws, the command is ended. */
type ChunkReader = (chunk: Buffer) => Promise<void> | undefined;

export interface LauncherOptions {
  /** With more commands than this at once, most of them are waiting, and the cost of a start matters little. */
  readonly maxForkServers?: number;
  /** The path of the Perl that runs the fork servers. */
  readonly perl?: string;
}

const closed = (stream: Readable): Promise<unknown> =>
  new Promise((resolve) => stream.once('close', resolve));

function readStream(stream: Readable, read: ChunkReader): void {
  stream.on('data', (chunk) => {
    try {
      const room = read(chunk);
      if (!room) return;
      stream.pause();
      room.then(
        () => stream.resume(),
        (error) => stream.destroy(error),
      );
    } catch (error) {
      stream.destroy(error as Error);
    }
  });
}

/** Starts commands, and is responsible for their processes until they have ended. */
export class Launcher {
  readonly #guard = new Guard();
  readonly #pipes = new Pipes(this.#guard.scratch);
  readonly #env = { ...process.env };
  readonly #trees = new Set<ProcessTree>();
  readonly #servers: ForkServer[] = [];
  readonly #idleServers: ForkServer[] = [];
  readonly #perl: string | undefined;
  readonly #cancelExitHook = onExit(() => this.#signalAll('SIGKILL'));
  #maxServers: number;

  constructor({ maxForkServers = 4 * defaultConcurrency(), perl }: LauncherOptions = {}) {
    // A fork server needs named pipes.
    this.#maxServers = process.platform === 'linux' && this.scratch ? maxForkServers : 0;
    this.#perl = perl;
    if (process.platform !== 'win32') process.once('SIGTSTP', this.#suspend);
  }

  /** A folder that lasts until `close`, if one could be made. */
  get scratch(): string | undefined {
    return this.#guard.scratch;
  }

  /**
   * Runs a command, with `input` on its standard input. Resolves when it has exited and its streams have ended.
   * After an abort, resolves when all of its processes have ended.
   */
  async run(
    command: CommandLine,
    readers: readonly ChunkReader[],
    signal: AbortSignal,
    input?: Uint8Array,
  ): Promise<ExitStatus> {
    const server = this.#idleServers.pop() ?? (await this.#startServer(signal));
    const tree = new ProcessTree();
    let inputFile: string | undefined;
    this.#trees.add(tree);
    try {
      if (input) {
        if (!this.scratch) throw new Error('the temporary folder cannot be written to');
        // Unlike one of Node's pipes, a file can be opened as /dev/stdin, and the command need not read all of it.
        inputFile = join(this.scratch, `input-${tree.id}`);
        writeFileSync(inputFile, input);
      }
      const marked = { ...command, variables: { ...command.variables, ...tree.env } };
      const started = await (server?.start(marked, inputFile) ??
        spawnCommand(marked, this.#env, this.#pipes, inputFile));
      if ('streams' in started) return await this.#watch(started, tree, readers, signal);
      await Promise.all(started.outputs.map((bytes, at) => bytes.length > 0 && readers[at](bytes)));
      return started.status;
    } finally {
      this.#trees.delete(tree);
      if (server) this.#idleServers.push(server);
      if (inputFile) rmSync(inputFile, { force: true });
    }
  }

  /** Call it when no command is running. */
  async close(): Promise<void> {
    process.off('SIGTSTP', this.#suspend);
    this.#cancelExitHook();
    await Promise.all([this.#guard, ...this.#servers].map((each) => each.close()));
  }

  async #startServer(signal: AbortSignal): Promise<ForkServer | undefined> {
    if (this.#servers.length >= this.#maxServers) return undefined;
    const server = new ForkServer(this.#env, this.#pipes, this.#perl);
    this.#servers.push(server);
    const works = await server.ready;
    if (!works) this.#maxServers = 0;
    signal.throwIfAborted();
    return works ? server : undefined;
  }

  async #watch(
    { streams, pid, exited }: RunningCommand,
    tree: ProcessTree,
    readers: readonly ChunkReader[],
    signal: AbortSignal,
  ): Promise<ExitStatus> {
    if (pid !== undefined) {
      // After a rejection the command may still be running, as its fork server may be what has ended.
      tree.setRoot({ pid, once: (_, onExited) => exited.then(onExited, () => {}) });
      this.#guard.add(pid, tree.id);
    }
    const drained = Promise.all(streams.map(closed));
    let failure: { error: unknown } | undefined;
    try {
      const hasFinished = await new Promise<boolean>((resolve) => {
        const fail = (error: unknown): void => {
          failure ??= { error };
          resolve(false);
        };
        Promise.all([exited, drained]).then(() => resolve(true), fail);
        if (signal.aborted) resolve(false);
        signal.addEventListener('abort', () => resolve(false));
        for (const [at, stream] of streams.entries()) readStream(stream.on('error', fail), readers[at]);
      });
      if (!hasFinished) {
        await tree.end(GRACE_MS);
        await lastOutput(streams, drained);
      }
      const status = await exited;
      if (failure) throw failure.error;
      return status;
    } finally {
      if (pid !== undefined) this.#guard.remove(pid);
    }
  }

  /** Passes Ctrl-Z on. With no listener left, the signal stops this process right here until `fg`. */
  readonly #suspend = (): void => {
    // The kernel drops a TSTP for a process group that no shell could continue.
    this.#signalAll('SIGSTOP');
    process.kill(process.pid, 'SIGTSTP');
    this.#signalAll('SIGCONT');
    process.once('SIGTSTP', this.#suspend);
  };

  #signalAll(signal: NodeJS.Signals): void {
    for (const tree of this.#trees) tree.signal(signal);
  }
}
