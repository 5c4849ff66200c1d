import type { Worker } from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { lazy } from '../../base/lazy.js';
import type { ControlRequest, WorkerFault } from '../../wire/messages.js';
import { threadEntry } from '../locate.js';
import { stackOfThread, type WorkerStack } from '../stacks/inspector.js';
import { exitError, WorkerHandle } from '../worker-handle.js';
import { ThreadTransport } from './transport.js';

const loadPiscina = lazy<typeof import('piscina')>('piscina');

/**
 * A worker thread. piscina starts and ends it, and tasks travel over the transport.
 *
 * Each thread has a piscina of its own. A shared one could not say which thread died, could not send `teardown` to
 * each thread, and would keep restarting a worker that cannot load.
 */
export class ThreadHandle extends WorkerHandle {
  readonly interruptsNativeCalls = false;
  readonly transport = new ThreadTransport({
    onMessage: (message) => this.onMessage(message),
    onMessageError: (error) => this.fail(error),
  });
  #piscina: Piscina<ControlRequest, WorkerFault | undefined> | undefined;
  #thread: Worker | undefined;

  async readStack(): Promise<WorkerStack> {
    return this.#thread && stackOfThread(this.#thread.threadId);
  }

  protected spawn(): void {
    const { options, startupData } = this.spec;
    const { env, forThreads } = startupData();
    const piscina = new (loadPiscina().Piscina)({
      filename: threadEntry(),
      minThreads: 0,
      maxThreads: 1,
      idleTimeout: Infinity,
      // An idle thread would otherwise block, which stops the timers and sockets that `setup` made.
      atomics: 'disabled',
      recordTiming: false,
      workerData: forThreads.value,
      resourceLimits: options.resourceLimits,
      execArgv: options.execArgv,
      // Given an `env`, Node refuses any flag in its NODE_OPTIONS that a thread cannot have. So the thread itself
      // installs the default environment.
      env: options.env && env,
    });
    this.#piscina = piscina.on('error', (error) => this.fail(error));
    const { request, transferList } = this.transport.startRequest(this.spec);
    this.#awaitAnswer(piscina.run(request, { transferList }));

    // piscina does not document that `run` creates the thread synchronously.
    const [thread] = piscina.threads;
    if (!thread) {
      this.kill();
      throw new Error('this version of piscina is not supported, because `run` did not create a thread');
    }
    this.#thread = thread;
    // These listeners precede piscina's, which would replace the cause with an error of its own.
    thread.prependOnceListener('error', (error) => this.fail(error));
    thread.prependOnceListener('exit', (code) => {
      this.onExit(exitError(`it exited with code ${code}`));
      this.kill();
    });
  }

  protected requestTeardown(): void {
    if (this.#piscina) this.#awaitAnswer(this.#piscina.run({ type: 'stop' }));
  }

  /** A thread is asked separately, because its exit could otherwise overtake its answer to `stop`. */
  protected override requestExit(): void {
    if (this.#piscina) this.#awaitAnswer(this.#piscina.run({ type: 'exit' }));
  }

  protected setReferenced(isReferenced: boolean): void {
    if (!isReferenced) this.transport.setBusy(false);
    if (isReferenced) this.#thread?.ref();
    else this.#thread?.unref();
  }

  protected kill(): void {
    void this.#piscina?.destroy();
  }

  #awaitAnswer(answer: Promise<WorkerFault | undefined>): void {
    answer.then(
      (fault) => {
        // The transport is not ordered with piscina's port, but all that was sent before the answer has arrived.
        this.transport.drain();
        // piscina has unreferenced the thread, because it has no task left.
        this.#thread?.ref();
        this.onAnswer(fault);
      },
      (error) => this.fail(error),
    );
  }
}
