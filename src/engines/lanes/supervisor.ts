import { now } from '../../base/clock.js';
import { isOutOfDescriptors } from '../../base/limits.js';
import { closedBeforeReady, type Host, type WorkerOptions } from '../engine.js';
import { Backoff } from './backoff.js';
import { DescriptorLimit } from './descriptor-limit.js';
import type { Notices } from './notices.js';

/** With no worker left, waiting work fails after this many starts in a row have failed. */
const MAX_ATTEMPTS = 4;
/** A module that has never loaded is not tried again for this many ms, so that a burst of calls starts few workers. */
const FIRST_LOAD_PAUSE_MS = 2000;

/** Whether a lane has a worker, and whether that worker has loaded. */
export type LaneStatus = 'empty' | 'starting' | 'ready';

/** A lane, as the supervisor sees it. */
export interface SupervisedLane {
  readonly status: LaneStatus;
  /** Whether it holds no chunk. */
  readonly isIdle: boolean;
  startWorker(): void;
}

/**
 * Decides when the lanes of an engine may start workers. It keeps `minThreads` workers ready, and recovers from workers
 * that fail to load.
 *
 * Once one worker has loaded, a failure to load is taken to be temporary. The supervisor then tries one lane at a time,
 * with growing delays, and the other empty lanes take no work until a start succeeds.
 */
export class Supervisor {
  /** Whether any worker has ever become ready. */
  hasLoaded = false;
  readonly #lanes: readonly SupervisedLane[];
  readonly #host: Host;
  readonly #minThreads: number;
  readonly #notices: Notices;
  readonly #backoff = new Backoff(() => this.#retry());
  readonly #descriptors = new DescriptorLimit(() => this.#update());
  /** The callers of `ready`. */
  readonly #waiters: { resolve(): void; reject(error: Error): void }[] = [];
  #mode: 'healthy' | 'recovering' | 'closed' = 'healthy';
  /** How many failed starts the waiting work, or a caller of `ready`, has sat through. */
  #attempts = 0;
  /** Whether work or a caller of `ready` is waiting for the next retry. */
  #isAwaited = false;
  /** Retries go round the empty lanes, because a fault may belong to one lane's port or GPU. */
  #lastRetriedLane = -1;
  #firstLoadFailure: { error: Error; at: number } | undefined;

  /** `lanes` may grow, but must always have enough for `minThreads`, and at least one. */
  constructor(lanes: readonly SupervisedLane[], host: Host, options: WorkerOptions, notices: Notices) {
    this.#lanes = lanes;
    this.#host = host;
    this.#minThreads = Math.min(options.minThreads ?? 0, options.concurrency);
    this.#notices = notices;
  }

  /** The error that new work fails with at once, because the module has just failed to load and never has loaded. */
  get loadError(): Error | undefined {
    const failure = this.#firstLoadFailure;
    return failure && now() - failure.at < FIRST_LOAD_PAUSE_MS ? failure.error : undefined;
  }

  isAvailable({ status, isIdle }: SupervisedLane): boolean {
    if (status === 'ready') return true;
    // No task waits for a `setup` that began in the background, unless there is no other worker to wait for.
    if (status === 'starting') return !isIdle || this.#count('ready') === 0;
    if (this.#mode === 'recovering') return !this.#isAwaited && this.#workerCount === 0;
    return !this.#hasIdleWorker && this.#workerCount < this.#descriptors.maxWorkers;
  }

  /** Whether there are file descriptors for one more worker. If not, empty lanes become unavailable for a while. */
  admitWorker(): boolean {
    if (this.#descriptors.hasRoom(this.#workerCount, this.#count('starting'))) return true;
    this.#limitWorkers();
    return false;
  }

  ready(): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#mode === 'closed') return reject(closedBeforeReady());
      this.#waiters.push({ resolve, reject });
      this.#firstLoadFailure = undefined;
      this.keepWarm();
      if (this.#mode === 'recovering' && this.#waiters.length > 0 && !this.#isAwaited) this.#retry();
    });
  }

  /** Starts workers until there are `minThreads`, and resolves `ready` once they have loaded. */
  keepWarm(): void {
    if (this.#mode === 'healthy' && !this.#firstLoadFailure) {
      while (this.#workerCount < this.#wantedCount && this.admitWorker()) {
        this.#lanes.find(({ status }) => status === 'empty')?.startWorker();
      }
    }
    if (this.#count('ready') < this.#wantedCount) return;
    for (const { resolve } of this.#waiters.splice(0)) resolve();
  }

  onReady(): void {
    if (this.#mode === 'closed') return;
    this.hasLoaded = true;
    this.#firstLoadFailure = undefined;
    this.#recovered();
  }

  /** A lane has let go of a worker that had loaded. One that `diedUnused` might do so again and again. */
  onWorkerGone(diedUnused: boolean): void {
    if (diedUnused && this.#mode === 'healthy' && this.#workerCount < this.#wantedCount) {
      this.#mode = 'recovering';
      this.#backoff.retryInBackground();
    }
    this.#update();
  }

  /** A lane's worker could not load. If the lane `hadWork`, it gives that work back after this call. */
  onLoadError(error: Error, hadWork: boolean): void {
    if (this.#mode === 'closed') return;
    if (isOutOfDescriptors(error) && this.#workerCount > 0) this.#limitWorkers();
    else if (this.hasLoaded) this.#onLaterLoadError(error, hadWork);
    else this.#onFirstLoadError(error, hadWork);
    this.#update();
  }

  close(): void {
    this.#mode = 'closed';
    this.#backoff.cancel();
    this.#descriptors.cancel();
    this.#rejectWaiters(closedBeforeReady());
  }

  get #workerCount(): number {
    return this.#lanes.length - this.#count('empty');
  }

  get #hasIdleWorker(): boolean {
    return this.#lanes.some(({ status, isIdle }) => status === 'ready' && isIdle);
  }

  get #wantedCount(): number {
    const wanted = Math.max(this.#minThreads, this.#waiters.length > 0 ? 1 : 0);
    return Math.min(wanted, this.#descriptors.maxWorkers);
  }

  #count(status: LaneStatus): number {
    let count = 0;
    for (const lane of this.#lanes) if (lane.status === status) count++;
    return count;
  }

  #onFirstLoadError(latest: Error, hadWork: boolean): void {
    const earlier = this.loadError;
    const error = earlier ?? latest;
    this.#firstLoadFailure = { error, at: now() };
    if (hadWork) this.#host.onFatalError(error);
    else if (!earlier && this.#waiters.length === 0) this.#report(error);
    this.#rejectWaiters(error);
  }

  #onLaterLoadError(error: Error, hadWork: boolean): void {
    this.#mode = 'recovering';
    this.#report(error);
    // Workers that started together count as one attempt, which ends with the last of them.
    if (this.#count('starting') === 0) this.#onAttemptFailed(error, hadWork && this.#count('ready') === 0);
  }

  #onAttemptFailed(error: Error, isWorkStuck: boolean): void {
    const hasCaller = isWorkStuck || this.#waiters.length > 0;
    const givesUp = hasCaller && ++this.#attempts === MAX_ATTEMPTS;
    this.#isAwaited = hasCaller && !givesUp;
    if (this.#isAwaited) this.#backoff.retryForCaller(this.#attempts);
    else this.#backoff.retryInBackground();
    if (!givesUp) return;
    this.#attempts = 0;
    this.#rejectWaiters(error);
    if (isWorkStuck) this.#host.onFatalError(error);
  }

  #retry(): void {
    this.#backoff.cancel();
    if (this.#count('starting') > 0) return;
    const workers = this.#workerCount;
    const allAreBusy = workers > 0 && !this.#hasIdleWorker;
    const isNeeded = this.#isAwaited || workers < this.#wantedCount || allAreBusy;
    const empty = [...this.#lanes.keys()].filter((lane) => this.#lanes[lane].status === 'empty');
    // Without a need for another worker, the next task that finds none idle is the retry.
    if (isNeeded && empty.length > 0 && this.admitWorker()) {
      this.#lastRetriedLane = empty.find((lane) => lane > this.#lastRetriedLane) ?? empty[0];
      this.#lanes[this.#lastRetriedLane].startWorker();
      this.#update();
    } else this.#recovered();
  }

  #recovered(): void {
    this.#mode = 'healthy';
    this.#attempts = 0;
    this.#isAwaited = false;
    this.#backoff.cancel();
    this.#update();
  }

  #limitWorkers(): void {
    this.#descriptors.lowerTo(this.#workerCount);
    this.#notices.outOfDescriptors(this.#workerCount);
  }

  #update(): void {
    if (this.#mode === 'recovering' && !this.#backoff.isPending) this.#retry();
    this.keepWarm();
    // The lane that caused the change has yet to end its chunks.
    queueMicrotask(() => this.#host.onResize());
  }

  /** The user's `onError` may throw or call the pool, so it runs once the lane has ended its chunks. */
  #report(error: Error): void {
    queueMicrotask(() => this.#host.onError(error));
  }

  #rejectWaiters(error: Error): void {
    for (const { reject } of this.#waiters.splice(0)) reject(error);
  }
}
