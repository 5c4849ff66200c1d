import { afterWaiting } from '../base/deadline.js';
import { freeDescriptors, outOfDescriptorsError } from '../base/limits.js';
import { reasonOf } from '../display/text/describe.js';
import { unpackError } from '../wire/errors.js';
import type { SetupMessage, WorkerFault } from '../wire/messages.js';
import type { WorkerStack } from './stacks/inspector.js';
import type { LaneMessage, Transport } from './transport.js';
import type { WorkerSpec } from './worker-spec.js';

/**
 * ```
 * starting ──> ready ──> closing ──> exiting ──> exited
 *     └──────────┴──────────────────────┘   on a failure, or on terminate()
 * ```
 * A worker loads its module and runs `setup` while `starting`, and runs `teardown` while `closing`. It takes requests
 * only while `ready`.
 */
export type WorkerState = 'starting' | 'ready' | 'closing' | 'exiting' | 'exited';

/** The events of one worker. A failure is reported once the worker has exited and its last message has been delivered. */
export interface WorkerListener {
  /** Returns a promise to apply backpressure. */
  onMessage(message: LaneMessage): Promise<void> | undefined;
  onReady(): void;
  /** The worker never became ready. The error has the code `ERR_WORKER_LOAD`. */
  onLoadError(error: Error): void;
  onCrash(cause: unknown): void;
  onTeardownError(cause: unknown): void;
}

export type CreateWorker = (spec: WorkerSpec, listener: WorkerListener) => WorkerHandle;

/** Starting a child process takes this many file descriptors at its peak, and a thread takes fewer. */
const DESCRIPTORS_TO_START = 14;
/** How long a worker has to exit by itself after its `teardown`, in ms. Its pending work and exit handlers share this. */
const EXIT_MS = 2000;
/** With `hookTimeout`, a worker may take this many ms more than that to start and to import its module. */
const IMPORT_MS = 10_000;
/** How long a terminated worker is waited for, in ms. A thread that takes longer is inside a native call. */
export const TERMINATE_MS = 500;

const exitErrors = new WeakSet<object>();

/** The cause of death of a worker that threw nothing, for example because it called `process.exit`. */
export function exitError(message: string): Error {
  const error = new Error(message);
  exitErrors.add(error);
  return error;
}

export function isExitError(cause: unknown): boolean {
  return exitErrors.has(cause as object);
}

/**
 * One worker, which is a thread or a child process. This class owns the life cycle. A subclass supplies the transport
 * and a few operations, and calls `onAnswer`, `fail` and `onExit` as things happen.
 */
export abstract class WorkerHandle {
  abstract readonly transport: Transport;
  /** Whether `terminate` works even while the worker is inside a native call. */
  abstract readonly interruptsNativeCalls: boolean;
  /** Resolves once the worker is ready, or has exited without becoming so. */
  readonly started: Promise<void>;
  /** Resolves once the worker is gone and its listener has heard everything. */
  readonly exited: Promise<void>;
  /** Resolves once a successor may start: when the worker has exited, or `hookTimeout` has failed to end it. */
  readonly released: Promise<void>;
  protected readonly spec: WorkerSpec;
  protected readonly listener: WorkerListener;
  #state: WorkerState = 'starting';
  #isReferenced = true;
  #resolveStarted!: () => void;
  #resolveExited!: () => void;
  #resolveReleased!: () => void;
  /** Lifts the time limit on what the worker is doing: importing, a hook, or exiting. */
  #liftLimit: (() => void) | undefined;
  /** Tells the listener of the first failure. */
  #reportFailure: (() => void) | undefined;

  constructor(spec: WorkerSpec, listener: WorkerListener) {
    this.spec = spec;
    this.listener = listener;
    this.started = new Promise((resolve) => {
      this.#resolveStarted = resolve;
    });
    this.exited = new Promise((resolve) => {
      this.#resolveExited = resolve;
    });
    this.released = new Promise((resolve) => {
      this.#resolveReleased = resolve;
    });
  }

  get state(): WorkerState {
    return this.#state;
  }

  /**
   * Starts the worker once `predecessor` has resolved, because the `teardown` of the worker that it replaces may free
   * something that its `setup` needs. The listener is never called before this method returns.
   */
  async start(predecessor?: Promise<void>): Promise<void> {
    if (predecessor) await predecessor;
    try {
      if (this.#state !== 'starting') return this.onExit(undefined);
      // Node leaks the descriptors of a start that fails halfway, so each retry would use up those that were freed.
      if (freeDescriptors() < DESCRIPTORS_TO_START) throw outOfDescriptorsError();
      this.spawn();
      this.#limitHook('import');
    } catch (error) {
      setImmediate(() => this.onExit(error));
    }
  }

  /** Keeps the process alive. A worker that is starting or closing always does. */
  ref(): void {
    if (this.#isReferenced) return;
    this.#isReferenced = true;
    this.setReferenced(true);
  }

  unref(): void {
    if (!this.#isReferenced || this.#state !== 'ready') return;
    this.#isReferenced = false;
    this.setReferenced(false);
  }

  /** Runs `teardown`, and then ends the worker. A worker that is not ready is terminated. */
  close(): void {
    if (this.#state === 'ready') {
      this.#state = 'closing';
      this.ref();
      this.requestTeardown();
      this.#limitHook('teardown');
    } else if (this.#state === 'starting') this.terminate();
  }

  /** Ends the worker at once. Messages that have not been delivered are dropped. */
  terminate(): void {
    if (this.#state === 'exited') return;
    this.#state = 'exiting';
    this.transport.close();
    this.ref();
    this.kill();
  }

  /** Where the worker is in its code, even if it is busy. It never rejects. */
  abstract readStack(): Promise<WorkerStack>;

  /** Creates the thread or process, and asks it to load the module. If this throws, nothing has been started. */
  protected abstract spawn(): void;
  protected abstract requestTeardown(): void;
  protected abstract setReferenced(isReferenced: boolean): void;
  /** Ends the thread or process, if there is one. `onExit` must follow. */
  protected abstract kill(): void;

  /** Lets a worker exit after its `teardown`, if it does not do so unasked. */
  protected requestExit(): void {}

  protected onMessage(message: LaneMessage | SetupMessage): Promise<void> | undefined {
    if (message.type !== 'setup') return this.listener.onMessage(message);
    if (this.#state !== 'starting' && this.#state !== 'ready') return undefined;
    if (message.isRunning) this.#limitHook('setup');
    else this.#liftLimit?.();
    return undefined;
  }

  /** The worker has finished `setup` or `teardown`. */
  protected onAnswer(fault: WorkerFault | undefined): void {
    if (this.#state === 'closing') {
      this.#state = 'exiting';
      if (fault) this.#reportFailure = () => this.listener.onTeardownError(unpackError(fault[0]));
      this.requestExit();
      this.#limit(EXIT_MS, () => this.kill());
    } else if (fault) this.fail(unpackError(fault[0]), fault[1]);
    else if (this.#state === 'starting') {
      this.#state = 'ready';
      this.#resolveStarted();
      this.listener.onReady();
    }
  }

  /** Ends a worker that cannot go on. Its remaining messages are still delivered. */
  protected fail(cause: unknown, inSetup = false): void {
    if (!this.#beginExit(cause, inSetup)) return;
    this.ref();
    this.kill();
  }

  /** The thread or process is gone. `cause` counts only if nothing else has explained the exit. */
  protected onExit(cause: unknown): void {
    this.#beginExit(cause, false);
    this.transport.drain();
    this.transport.close();
    this.#state = 'exited';
    this.#liftLimit?.();
    this.#resolveStarted();
    this.#resolveExited();
    this.#letGo();
  }

  #limit(ms: number, onOver: () => void): void {
    this.#liftLimit?.();
    this.#liftLimit = afterWaiting(ms, onOver);
  }

  #limitHook(step: 'import' | 'setup' | 'teardown'): void {
    const { hookTimeout = Infinity } = this.spec.options;
    if (hookTimeout === Infinity) return;
    const ms = step === 'import' ? hookTimeout + IMPORT_MS : hookTimeout;
    this.#limit(ms, () => this.#endHook(ms, step === 'setup'));
  }

  #endHook(ms: number, inSetup: boolean): void {
    const state = this.#state;
    if (state === 'exiting') return;
    const cause = new DOMException(`\`hookTimeout\` ended it after ${ms} ms`, 'TimeoutError');
    const error = loadError(this.spec.options.file, cause, inSetup);
    this.#reportFailure = () => {
      if (state === 'closing') this.listener.onTeardownError(cause);
      else if (state === 'starting') this.listener.onLoadError(error);
      else this.listener.onCrash(error);
    };
    this.terminate();
    // A thread inside a native call cannot be ended, and its lane must not wait for it.
    this.#limit(TERMINATE_MS, () => this.#letGo());
  }

  #letGo(): void {
    const report = this.#reportFailure;
    this.#reportFailure = undefined;
    this.#resolveReleased();
    report?.();
  }

  /** Returns false if the worker was already exiting. */
  #beginExit(cause: unknown, inSetup: boolean): boolean {
    const state = this.#state;
    if (state === 'exiting' || state === 'exited') return false;
    this.#state = 'exiting';
    this.#reportFailure = () => {
      if (state === 'starting') this.listener.onLoadError(loadError(this.spec.options.file, cause, inSetup));
      else if (state === 'closing' && isExitError(cause)) this.listener.onTeardownError(cause);
      else this.listener.onCrash(cause);
    };
    return true;
  }
}

function loadError(file: string, cause: unknown, inSetup: boolean): Error {
  const step = inSetup ? 'its `setup` failed: ' : '';
  const error = new Error(`Cannot load the worker ${file}: ${step}${reasonOf(cause)}`, { cause });
  return Object.assign(error, { code: 'ERR_WORKER_LOAD' });
}
