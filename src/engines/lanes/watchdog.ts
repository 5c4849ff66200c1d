import { now } from '../../base/clock.js';
import { atMost } from '../../base/deadline.js';
import { packError } from '../../wire/errors.js';
import type { Failure } from '../../wire/messages.js';
import { STARTED_AT } from '../../wire/progress.js';
import { CANCEL_GRACE_MS, TIMEOUT_GRACE_MS } from '../engine.js';
import type { WorkerStack } from '../stacks/inspector.js';
import { STACK_WAIT_MS, timeoutErrorAt } from '../stacks/timeout.js';
import type { Stopwatch } from '../stopwatch.js';
import type { WorkerHandle } from '../worker-handle.js';
import type { QueuedChunk } from './queued-chunk.js';

export interface WatchdogOptions {
  readonly worker: WorkerHandle;
  readonly queue: readonly QueuedChunk[];
  readonly stopwatch: Stopwatch;
  readonly gracePeriod: number | undefined;
  /** Called when the grace period ends for a cancelled chunk, or for the timed-out task at `position`. */
  onGraceOver(queued: QueuedChunk, position?: number): void;
}

/** A task whose time is up, and where it was then. */
interface TimedOutTask {
  readonly queued: QueuedChunk;
  readonly position: number;
  stack?: WorkerStack;
}

/** Enforces timeouts and cancellation on one worker from the main thread, because a busy worker cannot do so itself. */
export class Watchdog {
  readonly #options: WatchdogOptions;
  readonly #graceTimers = new Set<NodeJS.Timeout>();
  #checkTimer: NodeJS.Timeout | undefined;
  #checkAt = Infinity;
  #lastTimedOut: TimedOutTask | undefined;
  /** Resolves once that task has been told. */
  #aborting: Promise<void> | undefined;

  constructor(options: WatchdogOptions) {
    this.#options = options;
  }

  /** Checks the running task within `ms`. */
  checkWithin(ms: number): void {
    if (ms === Infinity || now() + ms >= this.#checkAt) return;
    this.#options.stopwatch.start();
    this.#checkAt = now() + ms;
    clearTimeout(this.#checkTimer);
    this.#checkTimer = setTimeout(() => void this.check(), Math.ceil(ms)).unref();
  }

  /** Aborts the running task if its time is up. */
  async check(): Promise<void> {
    const { worker, queue, stopwatch } = this.#options;
    await new Promise<void>((resolve) => stopwatch.afterSignals(resolve));
    clearTimeout(this.#checkTimer);
    this.#checkAt = Infinity;
    if (worker.state !== 'ready') return;
    const { taskState, progress } = worker.transport;
    for (const queued of queue) {
      const { timeout } = queued.chunk.data;
      const position = taskState.position(queued.chunkId);
      const hasTimedOut = this.#lastTimedOut?.queued === queued && this.#lastTimedOut.position === position;
      const isRunning = !hasTimedOut && taskState.isRunning(queued.chunkId);
      const allowedMs = timeout + taskState.waitedMs(queued.chunkId);
      const msLeft = isRunning ? allowedMs - stopwatch.since(progress[0].numbers[STARTED_AT]) : timeout;
      this.checkWithin(msLeft > 0 ? msLeft : timeout);
      if (msLeft > 0) continue;
      this.#lastTimedOut = { queued, position };
      this.#aborting = this.#abortAfterStack(this.#lastTimedOut);
    }
    await this.#aborting;
  }

  /** The failure of a task that has timed out, with its stack if that is known. The worker may have `reported` it. */
  timeoutFailure(queued: QueuedChunk, position: number, reported?: Failure): Failure {
    const last = this.#lastTimedOut;
    const stack = last?.queued === queued && last.position === position ? last.stack : undefined;
    if (reported && !stack) return reported;
    return { kind: 'timeout', cause: packError(timeoutErrorAt(stack, queued.chunk.data.timeout)) };
  }

  /** Cancels a whole chunk. With `force` there is no grace period, even if one has already begun. */
  cancel(queued: QueuedChunk, force: boolean): void {
    const isNew = this.#signal(queued);
    if (force) setImmediate(this.#options.onGraceOver, queued);
    else if (isNew) this.#startGrace(CANCEL_GRACE_MS, queued);
  }

  stop(): void {
    for (const timer of [this.#checkTimer, ...this.#graceTimers]) clearTimeout(timer);
  }

  /** The stack comes first, because a task that watches `job.aborted` leaves its place at once. */
  async #abortAfterStack(task: TimedOutTask): Promise<void> {
    const { worker, queue } = this.#options;
    const { queued, position } = task;
    const reading = worker.readStack().then((stack) => {
      if (worker.transport.taskState.position(queued.chunkId) === position) task.stack = stack;
    });
    await atMost(STACK_WAIT_MS, reading);
    if (worker.state !== 'ready' || !queue.includes(queued)) return;
    if (this.#signal(queued, position)) this.#startGrace(TIMEOUT_GRACE_MS, queued, position);
  }

  /** Tells the worker of an abort. Returns false if the chunk had already been cancelled. */
  #signal({ chunkId }: QueuedChunk, position?: number): boolean {
    const { transport, state } = this.#options.worker;
    if (transport.taskState.isCancelled(chunkId)) return false;
    transport.taskState.abort(chunkId, position);
    if (state === 'ready') transport.postMessage({ type: 'wake' });
    return true;
  }

  #startGrace(defaultMs: number, queued: QueuedChunk, position?: number): void {
    const { gracePeriod = defaultMs, onGraceOver } = this.#options;
    const timer = setTimeout(() => {
      this.#graceTimers.delete(timer);
      // Messages that cannot be drained synchronously are read first.
      setImmediate(onGraceOver, queued, position);
    }, gracePeriod);
    this.#graceTimers.add(timer.unref());
  }
}
