import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { onExit } from '../../base/exit.js';
import { lastOutput } from '../../base/last-output.js';
import { lazy } from '../../base/lazy.js';
import { Pipes } from '../../base/pipes.js';
import { Tree } from '../../base/tree.js';
import { Guard } from './guard.js';
import type { CommandLine } from './template.js';

/** How long a tree has between TERM and KILL, in ms. */
const GRACE_MS = 2000;
/** Ending a tree takes no longer than this many ms, unless the system cannot kill one of its processes. */
export const ENDING_MS = GRACE_MS + 3000;
const WINDOWS = process.platform === 'win32';

const crossSpawn = lazy<typeof spawn>('cross-spawn');

export interface Exit {
  readonly exitCode: number | null;
  readonly signal: NodeJS.Signals | null;
}

/** Takes the chunks of one stream. If it throws, the command is ended. */
type Reader = (chunk: Buffer) => void;

function start({ words: [program, ...args], variables }: CommandLine, options: SpawnOptions): ChildProcess {
  // A session of its own keeps a command from the terminal's signals, and so from seeming to finish on Ctrl-C.
  if (!WINDOWS) return spawn(program, args, { ...options, detached: true });
  return variables
    ? spawn(program, args, { ...options, windowsVerbatimArguments: true })
    : crossSpawn()(program, args, options);
}

const closed = (stream: Readable): Promise<unknown> =>
  new Promise((resolve) => stream.once('close', resolve));

/** Starts commands, and answers for their processes until they have ended. */
export class Launcher {
  readonly #guard = new Guard();
  readonly #pipes = new Pipes(this.#guard.scratch);
  readonly #env = { ...process.env };
  readonly #trees = new Set<Tree>();
  readonly #leaveExit = onExit(() => this.#signalAll('SIGKILL'));

  constructor() {
    if (!WINDOWS) process.once('SIGTSTP', this.#suspend);
  }

  /** A folder that lasts until `close`, if one could be made. */
  get scratch(): string | undefined {
    return this.#guard.scratch;
  }

  /** Resolves when the command has exited and its streams have ended; after an abort, when its whole tree has. */
  async run(command: CommandLine, readers: readonly Reader[], abort: AbortSignal): Promise<Exit> {
    const tree = new Tree();
    const env = { ...this.#env, ...command.variables, ...tree.env };
    const { child, streams } = this.#pipes.spawn((ends) =>
      start(command, { env, stdio: ['ignore', ...ends] }),
    );
    tree.plant(child);
    this.#trees.add(tree);
    const release = child.pid === undefined ? undefined : this.#guard.add(child.pid);

    const exited = once(child, 'exit');
    const drained = Promise.all(streams.map(closed));
    try {
      const finished = await new Promise<boolean>((resolve, reject) => {
        Promise.all([exited, drained]).then(() => resolve(true), reject);
        abort.addEventListener('abort', () => resolve(false));
        streams.forEach((stream, at) => {
          stream.on('error', reject).on('data', (chunk) => {
            try {
              readers[at](chunk);
            } catch (error) {
              stream.destroy(error as Error);
            }
          });
        });
      });
      if (!finished) await this.#end(tree, streams, drained);
      const [exitCode, signal] = await exited;
      return { exitCode, signal };
    } catch (error) {
      if (child.pid !== undefined) await this.#end(tree, streams, drained);
      throw error;
    } finally {
      release?.();
      this.#trees.delete(tree);
    }
  }

  /** For when no command is running. */
  async close(): Promise<void> {
    process.off('SIGTSTP', this.#suspend);
    this.#leaveExit();
    await this.#guard.close();
  }

  async #end(tree: Tree, streams: readonly Readable[], drained: Promise<unknown>): Promise<void> {
    await tree.end(GRACE_MS);
    await lastOutput(streams, drained);
  }

  /** Passes Ctrl-Z on. With no listener left, the signal stops this process right here until `fg`. */
  readonly #suspend = (): void => {
    // The kernel drops a TSTP for a process in another session.
    this.#signalAll('SIGSTOP');
    process.kill(process.pid, 'SIGTSTP');
    this.#signalAll('SIGCONT');
    process.once('SIGTSTP', this.#suspend);
  };

  #signalAll(signal: NodeJS.Signals): void {
    for (const tree of this.#trees) tree.signal(signal);
  }
}
