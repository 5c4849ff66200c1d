import type { Socket } from 'node:net';
import { onExit } from '../../base/exit.js';
import { lastOutput } from '../../base/last-output.js';
import { reasonOf } from '../../display/text/describe.js';
import type { WorkerStack } from '../stacks/inspector.js';
import { exitError, WorkerHandle, type WorkerListener } from '../worker-handle.js';
import type { WorkerSpec } from '../worker-spec.js';
import { type SpawnedChild, spawnChild } from './spawn.js';
import { ProcessTransport } from './transport.js';

/** A child process. It counts as exited once every process that it started is gone too. */
export class ProcessHandle extends WorkerHandle {
  readonly interruptsNativeCalls = true;
  readonly transport = new ProcessTransport({
    onMessage: (message) => this.onMessage(message),
    onMessageError: (error) => this.fail(error),
    onAnswer: (fault) => this.onAnswer(fault),
    onUncaughtError: (error) => {
      this.#uncaught ??= { error };
    },
  });
  readonly #maxMemory: number;
  #child: SpawnedChild | undefined;
  /** The error that the child is exiting with. It says more than the exit status. */
  #uncaught: { error: unknown } | undefined;

  constructor(spec: WorkerSpec, listener: WorkerListener, maxMemory: number) {
    super(spec, listener);
    this.#maxMemory = maxMemory;
  }

  readStack(): Promise<WorkerStack> {
    return this.transport.readStack();
  }

  protected spawn(): void {
    const { env, workerData } = this.spec.startupData();
    const error = this.transport.serializationError(workerData);
    if (error) throw new Error(`\`workerData\` cannot pass between processes: ${reasonOf(error)}`);
    const child = spawnChild(this.spec.options, env);
    this.#child = child;
    void this.#watch(child);
    this.transport.connect({ ...child.sockets, stateFile: child.stateFile }, this.spec, this.#maxMemory);
  }

  protected requestTeardown(): void {
    this.transport.requestTeardown();
  }

  protected setReferenced(isReferenced: boolean): void {
    if (!this.#child) return;
    for (const handle of [this.#child.process, ...Object.values(this.#child.sockets)]) {
      if (isReferenced) handle.ref();
      else handle.unref();
    }
  }

  protected kill(): void {
    // The tree is listed while its root still leads to the others.
    this.#child?.tree.signal('SIGKILL');
  }

  async #watch({ process: child, tree, sockets }: SpawnedChild): Promise<void> {
    const removeExitHook = onExit(() => tree.signal('SIGKILL'));
    const all = Object.values(sockets);
    // A socket fails only when the child has gone, and the exit status says why.
    const closed = all.map(
      (socket) => new Promise((resolve) => socket.on('error', () => {}).on('close', resolve)),
    );
    this.#relay('stdout', sockets.stdout);
    this.#relay('stderr', sockets.stderr);

    const status = await new Promise((resolve) => {
      child.on('error', resolve).on('exit', (code, signal) => resolve(describeExit(code, signal)));
    });
    await tree.kill();
    for (const socket of all) socket.resume();
    await lastOutput(all, Promise.all(closed));
    removeExitHook();
    this.transport.disconnect();
    this.onExit(this.#uncaught ? this.#uncaught.error : status);
  }

  /** Passes on what the child and its descendants write straight to a descriptor. */
  #relay(stream: 'stdout' | 'stderr', socket: Socket): void {
    socket.on('data', (text: Buffer) => {
      const room = this.listener.onMessage({ type: 'output', stream, text });
      const child = this.#child?.process;
      // The last output of a child that has exited is read without a pause, because there is a time limit on it.
      if (!room || child?.exitCode !== null || child.signalCode) return;
      socket.pause();
      void room.then(() => socket.resume());
    });
  }
}

function describeExit(exitCode: number | null, signal: NodeJS.Signals | null): Error {
  // Windows reports a crash with a status such as 0xC0000005.
  const code = Number(exitCode) > 0xffff ? `0x${exitCode?.toString(16).toUpperCase()}` : exitCode;
  const hint = signal === 'SIGKILL' ? ', as happens when memory runs out' : '';
  const message = signal ? `it was ended by ${signal}${hint}` : `it exited with code ${code}`;
  return Object.assign(exitError(message), { exitCode, signal });
}
