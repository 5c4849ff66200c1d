import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { onExit } from '../base/exit.js';
import { lastOutput } from '../base/last-output.js';
import { Pipes } from '../base/pipes.js';
import { ProcessTree } from '../base/tree.js';
import { Guard } from './guard.js';
import type { CommandLine } from './shell.js';
import { type RunningCommand, spawnCommand } from './spawn.js';
import { type ExitStatus, hasWaiters } from './waiter.js';

/** How long a command's processes have between TERM and KILL, in ms. */
const GRACE_MS = 2000;
/** Ending a command takes at most this many ms, unless the system cannot kill one of its processes. */
export const ENDING_MS = GRACE_MS + 3000;

/** Takes the chunks of one stream. The stream waits for a returned promise. If it throws, the command is ended. */
type ChunkReader = (chunk: Buffer) => Promise<void> | undefined;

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
  readonly #hasWaiters: boolean;
  readonly #cancelExitHook = onExit(() => this.#signalAll('SIGKILL'));

  constructor({ usesWaiters = hasWaiters() } = {}) {
    this.#hasWaiters = usesWaiters;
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
    const tree = new ProcessTree();
    let inputFile: string | undefined;
    this.#trees.add(tree);
    this.#guard.add(tree.id);
    try {
      if (input) {
        if (!this.scratch) throw new Error('the temporary folder cannot be written to');
        // Unlike one of Node's pipes, a file can be opened as /dev/stdin, and the command need not read all of it.
        inputFile = join(this.scratch, `input-${tree.id}`);
        writeFileSync(inputFile, input);
      }
      const marked = { ...command, variables: { ...command.variables, ...tree.env } };
      const running = spawnCommand(marked, {
        pipes: this.#pipes,
        env: this.#env,
        hasWaiter: this.#hasWaiters,
        inputFile,
        onOrphaned: () => tree.end(GRACE_MS),
      });
      return await this.#watch(running, tree, readers, signal);
    } finally {
      this.#trees.delete(tree);
      this.#guard.remove(tree.id);
      if (inputFile) rmSync(inputFile, { force: true });
    }
  }

  /** Call it when no command is running. */
  async close(): Promise<void> {
    process.off('SIGTSTP', this.#suspend);
    this.#cancelExitHook();
    await this.#guard.close();
  }

  async #watch(
    { child, streams, exited }: RunningCommand,
    tree: ProcessTree,
    readers: readonly ChunkReader[],
    signal: AbortSignal,
  ): Promise<ExitStatus> {
    tree.setRoot(child, { onlyWaits: this.#hasWaiters });
    this.#guard.setSession(tree.id, child.pid);
    const drained = Promise.all(streams.map(closed));
    let failure: { error: unknown } | undefined;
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
    ProcessTree.signalAll(this.#trees, signal);
  }
}
