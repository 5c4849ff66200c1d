import { now } from '../../base/clock.js';
import { atMost } from '../../base/deadline.js';
import { packError } from '../../wire/errors.js';
import type { Failure, ResultsMessage } from '../../wire/messages.js';
import { CELLS } from '../../wire/task-state.js';
import { UnpackFailure } from '../../wire/unpack.js';
import {
  type Activity,
  CANCEL_GRACE_MS,
  type Chunk,
  failedResult,
  type Host,
  uncloneable,
  type WorkerOptions,
} from '../engine.js';
import type { WorkerStack } from '../stacks/inspector.js';
import type { Stopwatch } from '../stopwatch.js';
import type { LaneMessage } from '../transport.js';
import type { WorkerHandle, WorkerListener } from '../worker-handle.js';
import { blameDeath, blamePostError, blameUnpackFailures } from './blame.js';
import type { Notices } from './notices.js';
import { activityOf, giveBack, type QueuedChunk, releaseCopies } from './queued-chunk.js';
import type { LaneStatus, SupervisedLane, Supervisor } from './supervisor.js';
import { TextCollector } from './text-collector.js';
import { Watchdog } from './watchdog.js';

/** What the lanes of one engine share. */
export interface LaneContext {
  readonly host: Host;
  readonly options: WorkerOptions;
  readonly stopwatch: Stopwatch;
  readonly notices: Notices;
  readonly supervisor: Supervisor;
  /**
   * Whether a lane is passing on results or a message, which runs the caller's callbacks. If one of them calls
   * `process.exit`, the lanes are drained from inside it, and then pass on only their logs.
   */
  isDelivering: boolean;
  /** `firstChunk` is the chunk that the worker is started for, if any. */
  createWorker(lane: number, listener: WorkerListener, firstChunk?: Chunk): WorkerHandle;
}

/** A lane's worker, with the state that starts afresh for each worker. */
interface LaneWorker {
  readonly handle: WorkerHandle;
  readonly text: TextCollector;
  readonly watchdog: Watchdog;
  /** How many tasks it has run in the chunks that have ended. */
  taskCount: number;
  /** Whether it has loaded, and the rate limit lets its first task start. */
  mayRun: boolean;
}

/** One unit of concurrency. It keeps a worker supplied with chunks, and replaces the worker when needed. */
export class Lane implements SupervisedLane {
  status: LaneStatus = 'empty';
  readonly #number: number;
  readonly #name: string;
  readonly #context: LaneContext;
  /** In the order in which they run. */
  readonly #queue: QueuedChunk[] = [];
  /** Earlier workers that have yet to exit. */
  readonly #leaving = new Set<WorkerHandle>();
  #worker: LaneWorker | undefined;
  /** The latest worker to be asked for its `teardown`. The next worker waits for it to exit. */
  #retired: WorkerHandle | undefined;
  #lastChunkId = 0;
  #overdueTimer: NodeJS.Timeout | undefined;

  constructor(number: number, context: LaneContext) {
    this.#number = number;
    this.#name = `${number}`;
    this.#context = context;
  }

  get isIdle(): boolean {
    return this.#queue.length === 0;
  }

  /** Starts a worker before there is work for it. */
  startWorker(): void {
    this.#worker ??= this.#startWorker();
  }

  send(chunk: Chunk): void {
    this.#worker ??= this.#startWorker(chunk);
    const chunkId = this.#nextChunkId();
    this.#worker.handle.transport.taskState.prepare(chunkId);
    this.#queue.push({ chunk, chunkId, sentAt: now(), postMs: undefined, resultCount: 0 });
    this.#supply();
  }

  recall(chunk: Chunk, whole = false): void {
    const at = this.#queue.findIndex((queued) => queued.chunk === chunk);
    if (at === -1 || !this.#worker) return;
    const { taskState } = this.#worker.handle.transport;
    const { chunkId } = this.#queue[at];
    if (at > 0 && taskState.withdraw(chunkId)) giveBack(this.#queue.splice(at, 1));
    else if (!whole) {
      const position = taskState.recall(chunkId);
      if (position < chunk.data.items.length) chunk.onReturned(position);
    }
  }

  abort(chunk: Chunk, force: boolean): void {
    this.recall(chunk, true);
    const at = this.#queue.findIndex((queued) => queued.chunk === chunk);
    if (at !== -1) {
      // A pool that keeps workers warm lets `setup` finish, or callers who give up sooner would keep it from ever doing so.
      const keepsLoading = this.status === 'starting' && this.#context.options.minThreads;
      if (keepsLoading) giveBack(this.#queue.splice(at, 1));
      else this.#worker?.watchdog.cancel(this.#queue[at], force);
    }
    this.#supply();
  }

  sample(): Activity | undefined {
    if (!this.#worker || this.#queue.length === 0) return undefined;
    this.#worker.text.collectWrites();
    return activityOf(this.#name, this.#worker.handle.transport, this.#queue);
  }

  async readStack(): Promise<WorkerStack> {
    return this.#worker?.handle.readStack();
  }

  /** Delivers all that the worker has sent so far. */
  drain(): void {
    this.#worker?.handle.transport.drain();
    this.#worker?.text.flush();
  }

  /** Runs `teardown`, and resolves once every worker of this lane has exited. */
  async close(): Promise<void> {
    // A worker that is about to finish `setup` gets the chance to run `teardown`.
    if (this.#worker && this.status === 'starting')
      await atMost(CANCEL_GRACE_MS, this.#worker.handle.started);
    if (this.#worker) this.#retire(this.#worker);
    await Promise.all([...this.#leaving].map(({ exited }) => exited));
  }

  /** Ends at once the workers that `close` is waiting for. */
  terminate(): void {
    this.#worker?.handle.terminate();
    for (const handle of this.#leaving) handle.terminate();
  }

  #startWorker(firstChunk?: Chunk): LaneWorker {
    const { host, options, stopwatch, notices } = this.#context;
    const runningChunk = (): Chunk | undefined =>
      this.#worker === worker ? this.#queue[0]?.chunk : undefined;
    const text = new TextCollector((message) => host.onOutput(message, runningChunk()));
    const listener: WorkerListener = {
      onMessage: (message) => this.#onMessage(worker, message),
      onReady: () => void this.#onReady(worker),
      onLoadError: (error) => {
        text.flush();
        if (this.#worker === worker) this.#onLoadError(worker, error);
      },
      onCrash: (cause) => {
        text.flush();
        notices.crashed(cause, runningChunk() !== undefined);
        if (this.#worker === worker) this.#abandon(worker, { kind: 'crashed', cause: packError(cause) });
      },
      onTeardownError: (cause) => notices.teardownFailed(cause),
    };
    const handle = this.#context.createWorker(this.#number, listener, firstChunk);
    const watchdog = new Watchdog({
      worker: handle,
      queue: this.#queue,
      stopwatch,
      gracePeriod: options.gracePeriod,
      onGraceOver: (queued, position) => this.#terminateIfStuck(worker, queued, position),
    });
    const worker: LaneWorker = { handle, text, watchdog, taskCount: 0, mayRun: false };
    void handle.exited.then(() => {
      this.#leaving.delete(handle);
      text.flush();
    });
    this.status = 'starting';
    const predecessor = this.#retired?.state === 'exited' ? undefined : this.#retired?.released;
    void handle.start(predecessor).then(() => notices.watchStart(handle, this.#number));
    return worker;
  }

  async #onReady(worker: LaneWorker): Promise<void> {
    // Tasks that a rate limit released far apart may all have waited for workers, and would then start together.
    const turn = this.#queue.length > 0 && this.#context.host.awaitStart?.();
    this.status = 'ready';
    worker.mayRun = !turn;
    this.#supply();
    this.#context.supervisor.onReady();
    if (!turn) return;
    await turn;
    worker.mayRun = true;
    this.#supply();
  }

  #onLoadError(worker: LaneWorker, error: Error): void {
    const queue = this.#release(worker);
    this.#context.supervisor.onLoadError(error, queue.length > 0);
    giveBack(queue);
  }

  /** An id whose cell in the shared task state is not used by any chunk in the queue. */
  #nextChunkId(): number {
    do this.#lastChunkId = (this.#lastChunkId % 2 ** 30) + 1;
    while (this.#queue.some(({ chunkId }) => chunkId % CELLS === this.#lastChunkId % CELLS));
    return this.#lastChunkId;
  }

  /** Posts the chunks that the worker does not have yet, and watches for the running one to become overdue. */
  #supply(): void {
    const worker = this.#worker;
    if (worker?.handle.state !== 'ready') return;
    const [first] = this.#queue;
    if (!first) return void worker.handle.unref();
    worker.handle.ref();
    for (const queued of this.#queue) {
      if (queued.postMs !== undefined) continue;
      if (!worker.mayRun && !worker.handle.transport.taskState.isCancelled(queued.chunkId)) return;
      if (!this.#post(worker, queued)) return;
    }
    const { fixed, data, overdueMs } = first.chunk;
    const hasWaitingTasks = this.#queue.length > 1 || (!fixed && data.items.length > 1);
    if (hasWaitingTasks) this.#overdueTimer ??= setTimeout(() => this.#recallOverdue(first), overdueMs);
  }

  /** Returns false if the chunk could not be posted, and has ended. */
  #post({ handle: { transport }, text, watchdog }: LaneWorker, queued: QueuedChunk): boolean {
    const { chunk, chunkId } = queued;
    // The task may start, and the process may be suspended, before `postMessage` returns.
    watchdog.checkWithin(chunk.data.timeout);
    const startedAt = now();
    if (text.route(chunk.ids)) transport.postMessage({ type: 'routes', routes: text.routes });
    try {
      transport.postMessage({ type: 'run', chunkId, data: chunk.data });
    } catch (error) {
      this.#queue.splice(this.#queue.indexOf(queued), 1);
      for (const results of blamePostError(transport, chunk, error)) chunk.onResults(results);
      chunk.onEnded(0);
      this.#supply();
      return false;
    }
    releaseCopies(queued);
    queued.postMs = now() - startedAt;
    return true;
  }

  #recallOverdue(first: QueuedChunk): void {
    // If the main thread was blocked, the chunk may have ended long ago.
    this.#worker?.handle.transport.drain();
    if (this.#queue[0] !== first) return;
    this.#overdueTimer = undefined;
    for (const { chunk } of this.#queue.toReversed()) this.recall(chunk, chunk.fixed);
  }

  #onMessage(worker: LaneWorker, message: LaneMessage): Promise<void> | undefined {
    if (message.type === 'overran') return worker.watchdog.check();
    if (message.type !== 'results' && message.type !== 'message') return worker.text.receive(message);
    const context = this.#context;
    const [queued] = this.#queue;
    if (this.#worker !== worker || queued?.chunkId !== message.chunkId || context.isDelivering)
      return undefined;
    context.isDelivering = true;
    try {
      if (message.type === 'message') return this.#onTaskMessage(queued, message.position, message.value);
      return void this.#onResults(worker, queued, message);
    } finally {
      context.isDelivering = false;
    }
  }

  #onTaskMessage({ chunk }: QueuedChunk, position: number, value: unknown): Promise<void> | undefined {
    // The task's own result comes later, and no longer counts.
    if (value instanceof UnpackFailure)
      return void chunk.onResults(failedResult(position, uncloneable(value.error)), this.#name);
    const room = chunk.onMessage?.(position, value);
    return room instanceof Promise ? room : undefined;
  }

  #onResults(worker: LaneWorker, queued: QueuedChunk, results: ResultsMessage): void {
    blameUnpackFailures(results);
    if (worker.taskCount + queued.resultCount === 0) results.first = true;
    queued.resultCount += results.values.length;
    results.details &&= results.details.map((details) =>
      details.failure?.kind === 'timeout'
        ? {
            ...details,
            failure: worker.watchdog.timeoutFailure(queued, results.from + details.offset, details.failure),
          }
        : details,
    );
    try {
      worker.text.flush();
      if (results.values.length > 0) queued.chunk.onResults(results, this.#name);
    } finally {
      if (results.ms !== undefined)
        this.#onChunkEnded(worker, (queued.postMs ?? 0) + results.ms, results.isSpent);
    }
  }

  #onChunkEnded(worker: LaneWorker, ms: number, isSpent: boolean): void {
    const { chunk, chunkId } = this.#queue.shift() as QueuedChunk;
    const { taskState } = worker.handle.transport;
    this.#clearOverdueTimer();
    worker.taskCount += taskState.position(chunkId) + 1;
    const isUsedUp = isSpent || worker.taskCount >= (this.#context.options.maxItemsPerThread ?? Infinity);
    const withdrawn = isUsedUp ? this.#withdrawUnopened(worker) : [];
    // The count may include a claim that was cancelled before it ran, so the worker may have opened another chunk.
    if (isUsedUp && this.#queue.length === 0) {
      this.#retire(worker);
      this.#context.supervisor.onWorkerGone(false);
    }
    for (const queued of withdrawn) queued.chunk.onReturned(0);
    chunk.onEnded(ms);
    for (const queued of withdrawn) queued.chunk.onEnded(0);
    this.#supply();
  }

  /** Removes the chunks that the worker has not opened. It starts from the back, because the worker opens them in order. */
  #withdrawUnopened({ handle }: LaneWorker): QueuedChunk[] {
    let kept = this.#queue.length;
    while (kept > 0 && handle.transport.taskState.withdraw(this.#queue[kept - 1].chunkId)) kept--;
    return this.#queue.splice(kept);
  }

  /** Terminates the worker if it is still in this chunk, and after a timeout only if it is still in this task. */
  #terminateIfStuck(worker: LaneWorker, queued: QueuedChunk, position?: number): void {
    const { handle } = worker;
    const { taskState } = handle.transport;
    const { chunk, chunkId } = queued;
    const isStuck = (): boolean => {
      handle.transport.drain();
      if (this.#worker !== worker || this.#queue[0] !== queued) return false;
      return (
        position === undefined || (taskState.isRunning(chunkId) && taskState.position(chunkId) === position)
      );
    };
    if (!isStuck()) return;
    // With nothing left to claim, the worker cannot move on to a task that would be lost with it.
    for (const each of this.#queue.toReversed()) this.recall(each.chunk);
    if (!isStuck()) return;

    worker.text.flush();
    // A worker that has not started may be waiting for a `teardown` that never settles.
    this.#retired?.terminate();
    handle.terminate();
    this.#context.notices.watchTermination(handle, chunk.data, taskState.position(chunkId));
    this.#abandon(worker, worker.watchdog.timeoutFailure(queued, taskState.position(chunkId)));
  }

  /** Fails the task that the worker died in, unless it was cancelled. The scheduler sends the other tasks again. */
  #abandon(worker: LaneWorker, failure: Failure): void {
    const [first, ...waiting] = this.#release(worker);
    this.#context.supervisor.onWorkerGone(!first && worker.taskCount === 0);
    if (!first) return;
    const results = blameDeath(worker.handle.transport, first, worker.taskCount, failure);
    // All tasks are returned before any is sent again, so that they keep their order.
    for (const { chunk } of waiting) chunk.onReturned(0);
    first.chunk.onReturned(results ? results.from + 1 : first.resultCount);
    if (results) first.chunk.onResults(results, this.#name);
    for (const { chunk } of [first, ...waiting]) chunk.onEnded(Infinity);
  }

  #retire(worker: LaneWorker): void {
    const { handle } = worker;
    this.#retired = handle;
    handle.close();
    if (handle.state === 'closing') this.#context.notices.watchTeardown(handle, this.#number);
    this.#release(worker);
  }

  /** Lets go of the worker, and returns the chunks that it held. The next chunk starts another worker. */
  #release({ handle, watchdog }: LaneWorker): QueuedChunk[] {
    this.#worker = undefined;
    this.status = 'empty';
    watchdog.stop();
    this.#clearOverdueTimer();
    if (handle.state !== 'exited') this.#leaving.add(handle);
    return this.#queue.splice(0);
  }

  #clearOverdueTimer(): void {
    if (this.#overdueTimer) clearTimeout(this.#overdueTimer);
    this.#overdueTimer = undefined;
  }
}
