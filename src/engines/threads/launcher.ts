import type { Piscina } from 'piscina';
import { lazy } from '../../base/lazy.js';
import { reasonOf } from '../../text/describe.js';
import { Copier } from '../../wire/copy.js';
import type { PackedError } from '../../wire/errors.js';
import type { Control, Terminals, TextMessage } from '../../wire/messages.js';
import { viewsIn } from '../../wire/post.js';
import type { WorkerOptions } from '../engine.js';
import { threadEntry } from '../locate.js';
import type { Runner, Thread } from './thread.js';

const piscina = lazy<typeof import('piscina')>('piscina');

/** Starts a pool's threads, all alike: each sees the environment and `workerData` as they were for the first. */
export class Launcher {
  readonly worker: WorkerOptions;
  /** Makes a thread, or the child process that stands for one. */
  readonly start: (...start: ConstructorParameters<typeof Thread>) => Runner;
  /** Why the worker cannot be loaded. No thread is started after that. */
  failure: Error | undefined;
  readonly terminals: Terminals | undefined;
  #first: Launcher['first'] | undefined;

  constructor(worker: WorkerOptions, start: Launcher['start'], terminals?: Terminals) {
    this.start = start;
    this.worker = worker;
    this.terminals = terminals;
  }

  get first(): { env: NodeJS.ProcessEnv; workerData: unknown; buffers: boolean[] | undefined } {
    this.#first ??= this.#snapshot();
    return this.#first;
  }

  /**
   * A piscina for one thread, and its part of the request that starts it. A shared piscina could not say which thread
   * died, send `teardown` to each, or be kept from starting a worker that cannot load again and again.
   */
  launch(): [
    Piscina<Control, [PackedError, boolean] | undefined>,
    Pick<Control & { type: 'start' }, 'file' | 'name' | 'env' | 'buffers' | 'maxItems' | 'terminals'>,
  ] {
    const { file, name, resourceLimits, execArgv, env: ownEnv, maxItemsPerThread = Infinity } = this.worker;
    const { env, workerData, buffers } = this.first;
    const pool = new (piscina().Piscina)({
      filename: threadEntry(),
      minThreads: 0,
      maxThreads: 1,
      idleTimeout: Infinity,
      // An idle thread would otherwise block, which stops the timers and sockets that `setup` made.
      atomics: 'disabled',
      recordTiming: false,
      workerData,
      resourceLimits,
      execArgv,
      // Given an `env`, Node refuses any flag in its NODE_OPTIONS that a thread cannot have. So the thread sets the default.
      env: ownEnv && env,
    });
    return [
      pool,
      {
        file,
        name,
        env: ownEnv ? undefined : env,
        buffers,
        maxItems: maxItemsPerThread,
        terminals: this.terminals,
      },
    ];
  }

  loadError(cause: unknown, inSetup = false): Error {
    const step = inSetup ? 'its `setup` failed: ' : '';
    return new Error(`Cannot load the worker ${this.worker.file}: ${step}${reasonOf(cause)}`, { cause });
  }

  teardownFailure(cause: unknown): TextMessage {
    return {
      type: 'log',
      text: `threadboard: \`teardown\` of ${this.worker.file} failed: ${reasonOf(cause)}`,
    };
  }

  #snapshot(): Launcher['first'] {
    const entries = Object.entries(this.worker.env ?? process.env);
    const env = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
    const copier = new Copier();
    try {
      const workerData = copier.copy(this.worker.workerData);
      return { env, workerData, buffers: copier.buffers && viewsIn(workerData).map(Buffer.isBuffer) };
    } catch (cause) {
      throw new Error(`\`workerData\` cannot pass between threads: ${reasonOf(cause)}`, { cause });
    }
  }
}
