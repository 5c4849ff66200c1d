import { inspect } from 'node:util';
import { afterWaiting } from '../../base/deadline.js';
import { reasonOf } from '../../display/text/describe.js';
import { type ChunkData, indexAt, labelAt } from '../../wire/messages.js';
import type { Host, WorkerOptions } from '../engine.js';
import { isExitError, TERMINATE_MS, type WorkerHandle } from '../worker-handle.js';

const SLOW_HOOK_MS = 5000;

export function warn(host: Host, text: string): void {
  void host.onOutput({ type: 'log', text: `threadboard: ${text}` });
}

/** What an engine logs about its workers, and tells `onError`. */
export class Notices {
  readonly #host: Host;
  readonly #file: string;
  readonly #concurrency: number;
  readonly #hasErrorListener: boolean;
  #hasReportedDescriptors = false;
  /** Whether a slow start has been logged, and no start has been quick since. */
  #hasReportedSlowStart = false;

  constructor(host: Host, { file, concurrency, onError }: WorkerOptions) {
    this.#hasErrorListener = onError !== undefined;
    this.#concurrency = concurrency;
    this.#host = host;
    this.#file = file;
  }

  /** An uncaught error is always logged, because the task that gets the blame may be retried or may be innocent. */
  crashed(cause: unknown, wasBusy: boolean): void {
    const isUncaught = !isExitError(cause) && Object(cause).code !== 'ERR_WORKER_OUT_OF_MEMORY';
    if (wasBusy && !isUncaught) return;
    const reason = isUncaught ? inspect(cause) : reasonOf(cause);
    if (wasBusy) warn(this.#host, `a thread of ${this.#file} died: ${reason}`);
    else this.#report('ERR_WORKER_DIED', `an idle thread of ${this.#file} died: ${reason}`, cause);
  }

  outOfDescriptors(workers: number): void {
    if (this.#hasReportedDescriptors) return;
    this.#hasReportedDescriptors = true;
    warn(
      this.#host,
      `running ${workers} of ${this.#concurrency} workers for now, because file descriptors are running out. Raise the limit with \`ulimit -n\``,
    );
  }

  teardownFailed(cause: unknown): void {
    this.#report('ERR_WORKER_TEARDOWN', `\`teardown\` of ${this.#file} failed: ${reasonOf(cause)}`, cause);
  }

  /** Names the task of a worker that has just been terminated, if the worker does not exit. */
  watchTermination(worker: WorkerHandle, data: ChunkData, position: number): void {
    if (worker.interruptsNativeCalls) return;
    const task =
      position < 0
        ? 'a thread that is loading'
        : `item ${indexAt(data, position)} (${labelAt(data, position)})`;
    const text = `waiting for ${task}, which is inside a call that cannot be ended, such as execFileSync`;
    void this.#logUnlessExited(worker, TERMINATE_MS, text);
  }

  /** Says what the pool is waiting for, if a worker takes long to start. A module that is always slow gets one line. */
  async watchStart(worker: WorkerHandle, lane: number): Promise<void> {
    const text = `still waiting for ${this.#file} to load and finish its \`setup\` in lane ${lane + 1} after ${SLOW_HOOK_MS / 1000} s`;
    const wasSlow = await ifSlow(worker.started, SLOW_HOOK_MS, () => {
      if (!this.#hasReportedSlowStart) warn(this.#host, text);
      this.#hasReportedSlowStart = true;
    });
    if (!wasSlow) this.#hasReportedSlowStart = false;
  }

  /** Says what the pool is waiting for, if a worker's `teardown` takes long. */
  watchTeardown(worker: WorkerHandle, lane: number): void {
    const text = `still waiting for \`teardown\` of ${this.#file} in lane ${lane + 1} after ${SLOW_HOOK_MS / 1000} s`;
    void this.#logUnlessExited(worker, SLOW_HOOK_MS, text);
  }

  /** Logs a fault that belongs to no call. `onError` may use the pool, so it runs once the lane has dealt with the fault. */
  #report(code: string, message: string, cause: unknown): void {
    warn(this.#host, message);
    const error = Object.assign(new Error(message, { cause }), { code });
    if (this.#hasErrorListener) queueMicrotask(() => this.#host.onError(error));
  }

  #logUnlessExited(worker: WorkerHandle, ms: number, text: string): Promise<boolean> {
    return ifSlow(worker.exited, ms, () => warn(this.#host, text));
  }
}

/** Calls `onSlow` if `event` has not happened after `ms`. Once it has happened, resolves with whether it was slow. */
async function ifSlow(event: Promise<void>, ms: number, onSlow: () => void): Promise<boolean> {
  let wasSlow = false;
  const stopWaiting = afterWaiting(ms, () => {
    wasSlow = true;
    onSlow();
  });
  await event;
  stopWaiting();
  return wasSlow;
}
