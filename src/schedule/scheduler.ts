import { now } from '../base/clock.js';
import type { Activity, Host, Lanes } from '../engines/engine.js';
import type { TaskResults } from '../wire/messages.js';
import { Batch, type BatchListener } from './batch.js';
import { type ChunkListener, SentChunk } from './chunk.js';
import { ChunkSizer } from './chunk-sizer.js';
import {
  type BatchEvent,
  type BatchView,
  CHANGED,
  type IdleReason,
  type Step,
  type Watcher,
} from './events.js';
import type { Input } from './input.js';
import { LaneLoads } from './lane-loads.js';
import type { BatchOptions, InternalBatchOptions } from './options.js';
import { RateLimit } from './rate-limit.js';
import { type Queueable, ReadyQueue } from './ready-queue.js';
import type { Sink } from './sink.js';
import type { Task } from './task.js';
import type { TaskList } from './task-list.js';

/** A task that a lane is running. */
export type RunningTask = Activity & { readonly batch: BatchView; readonly task: Task };

export interface SchedulerOptions {
  /** Starts the engine. It is called again if there is work after `closeEngine`. */
  openEngine(host: Pick<Host, 'onResize' | 'onFatalError' | 'awaitStart'>): Lanes;
  /** The ids of the pool's `lines`, if it has any. */
  lineIds(): readonly string[] | undefined;
  readonly rateLimit?: { count: number; interval: number } | undefined;
}

/** What the scheduler keeps for each batch. */
interface BatchState extends Queueable {
  /** How many of its chunks are in the lanes. */
  chunks: number;
  /** Whether it is listed in `#changed`. */
  changed: boolean;
  /** Whether its chunks have been aborted. */
  aborted: boolean;
}

/**
 * Runs all of a pool's batches on one engine, and tells its watchers what happens.
 *
 * It decides which batch's chunk goes to which lane, and when: by priority, turn, rate limit and pause. A lane gets its
 * next chunks before it needs them. They are taken back for a pause, for a greater priority, or for an idle lane.
 *
 * Batches and chunks never act on each other. They only tell the scheduler that something has changed, and `#pump` then
 * does all that has become possible.
 */
export class Scheduler implements BatchListener, ChunkListener {
  readonly lineIds: SchedulerOptions['lineIds'];
  /** Tells the watchers of a step. It is undefined unless a watcher wants steps. */
  step: ((step: Step) => void) | undefined;
  readonly #openEngine: () => Lanes;
  readonly #rateLimit: RateLimit | undefined;
  readonly #watchers: Watcher[] = [];
  /** The batches that have begun and not ended. */
  readonly #batches = new Map<BatchView, BatchState>();
  /** The batches that `#pump` has yet to look at. */
  readonly #changed: BatchState[] = [];
  readonly #ready = new ReadyQueue<BatchState>();
  /** Calls share one, because each batch of calls is too short-lived to measure its own. */
  readonly #callSizer: ChunkSizer;
  #lanes: Lanes;
  #loads: LaneLoads;
  #engineState: 'open' | 'closing' | 'closed' = 'open';
  #paused = false;
  /** Whether a pump is under way, or is about to follow the action that is. */
  #pumping = false;

  constructor({ openEngine, lineIds, rateLimit }: SchedulerOptions) {
    this.lineIds = lineIds;
    this.#rateLimit = rateLimit && new RateLimit(rateLimit, () => this.#pump());
    this.#openEngine = () =>
      openEngine({
        onResize: () => this.#pump(() => this.#markAllChanged()),
        onFatalError: (reason) => this.cancelAll(reason),
        awaitStart: () => this.#rateLimit?.awaitStart(),
      });
    this.#lanes = this.#openEngine();
    this.#loads = new LaneLoads(this.#lanes);
    this.#callSizer = this.#sizerFor('auto');
  }

  // For the pool.

  /** Makes a batch. Its work begins with its `start`. */
  createBatch(input: Input, sink: Sink, options: InternalBatchOptions): Batch {
    const sizer = input.origin === 'calls' ? this.#callSizer : this.#sizerFor(options.batchSize);
    const batch = new Batch(input, sink, options, sizer, this);
    this.#batches.set(batch, { batch, turn: 0, queued: false, chunks: 0, changed: false, aborted: false });
    return batch;
  }

  /** The batch of this priority that was queued last. A call can join it without overtaking anything. */
  latestBatch(priority: number): Batch | undefined {
    return this.#ready.latest(priority);
  }

  pause(): void {
    this.#paused = true;
    this.#pump(() => this.#recall(() => true));
  }

  resume(): void {
    this.#paused = false;
    this.#pump(() => this.#markAllChanged());
  }

  /** Ends every batch with this error. With `force`, running tasks get no grace period. */
  cancelAll(reason: unknown, { force = false } = {}): void {
    this.#pump(() => {
      for (const { batch } of [...this.#batches.values()]) batch.onFault(reason);
      if (force) for (const chunk of this.#loads.select(() => true)) this.#lanes.abort(chunk, { force });
    });
  }

  /** Ends the workers, which must be idle. When `signal` aborts, they get no more time for `teardown`. */
  async closeEngine(signal?: AbortSignal): Promise<void> {
    if (this.#engineState !== 'open') return;
    this.#engineState = 'closing';
    try {
      await this.#lanes.close(signal);
    } finally {
      this.#engineState = 'closed';
      this.#pump();
    }
  }

  // For watchers.

  watch(watcher: Watcher): void {
    this.#watchers.push(watcher);
    if (!watcher.onStep) return;
    this.step = (step) => {
      for (const each of this.#watchers) each.onStep?.(step);
    };
  }

  get lanes(): Lanes {
    return this.#lanes;
  }

  get paused(): boolean {
    return this.#paused;
  }

  /** The batches that have begun and not ended. */
  get batches(): BatchView[] {
    return [...this.#batches.keys()];
  }

  /** Whether a new task would start at once. */
  get hasIdleLane(): boolean {
    return !this.#paused && this.#loads.idleLane() !== undefined;
  }

  /** How many lanes are running a call, or starting a worker for one. */
  get runningCalls(): number {
    return this.#loads.all().filter(([first]) => first?.batch.isCalls).length;
  }

  /** The task that each busy lane is showing. It also delivers the latest writes for `lines`. */
  sample(): RunningTask[] {
    return this.#lanes.sample().map((activity) => {
      const { batch, tasks } = activity.chunk as SentChunk;
      return { ...activity, batch, task: tasks.at(activity.position) };
    });
  }

  /** Like `sample`, but without a task whose outcome has arrived while its lane has yet to show the next. */
  running(): RunningTask[] {
    return this.sample().filter(({ chunk, position }) => (chunk as SentChunk).isPending(position));
  }

  /** What would keep a lane waiting now, if it had nothing to run. */
  idleReason(): IdleReason {
    if (this.#paused) return 'pause';
    if (this.#lanes.waiting) return 'engine';
    if (this.#rateLimit?.holding) return 'rate';
    // With no batch open, all that can be going on is the reading of a stream that has ended.
    let reason: IdleReason = 'reader';
    for (const { batch } of this.#batches.values()) {
      reason = batch.idleReason();
      // A batch that has sent all of its tasks leaves the lanes to the next batch.
      if (reason !== 'tail' && reason !== 'calls' && reason !== 'stopping') break;
    }
    return reason;
  }

  // For batches.

  onChange(batch: Batch): void {
    this.#markChanged(this.#stateOf(batch));
    this.#pump();
  }

  onEvent(event: BatchEvent): void {
    if (event.type === 'ended') {
      this.#batches.delete(event.batch);
      if (this.#batches.size === 0) this.#rateLimit?.rest();
    }
    for (const watcher of this.#watchers) watcher.onEvent(event);
  }

  // For chunks.

  get detailsAfter(): number {
    let least = Infinity;
    for (const { detailsAfter = Infinity } of this.#watchers) least = Math.min(least, detailsAfter);
    return least;
  }

  get profiled(): boolean {
    return this.step !== undefined;
  }

  onResults(chunk: SentChunk, tasks: TaskList, results: TaskResults, lane: string | undefined): void {
    // The batch's changes wait until all of these tasks have settled.
    const pumping = this.#pumping;
    this.#pumping = true;
    chunk.batch.settle(tasks, results, lane, chunk.sentAt);
    this.#pumping = pumping;
    if (this.#changed.length > 0) this.#pump();
  }

  onReturned(chunk: SentChunk, whole: boolean): void {
    this.#loads.stall(chunk);
    // A chunk that comes back whole is about to end, and the lane that it then frees may be the best for its tasks.
    if (!whole) this.onChange(chunk.batch);
  }

  onEnded(chunk: SentChunk): void {
    const state = this.#stateOf(chunk.batch);
    state.chunks--;
    this.#loads.delete(chunk);
    this.#markChanged(state);
    this.#pump();
  }

  /**
   * Does `action`, and then all that has become possible. It is safe to call at any time. A call from inside a pump
   * only does its action, and leaves the rest to that pump.
   */
  #pump(action?: () => void): void {
    if (this.#pumping) {
      action?.();
      return;
    }
    this.#pumping = true;
    try {
      action?.();
      do {
        for (let state = this.#changed.shift(); state; state = this.#changed.shift()) this.#update(state);
      } while (this.#dispatch() || this.#changed.length > 0);
    } finally {
      this.#pumping = false;
    }
    this.step?.(CHANGED);
  }

  #stateOf(batch: Batch): BatchState {
    return this.#batches.get(batch) as BatchState;
  }

  #markChanged(state: BatchState): void {
    if (!state.changed) this.#changed.push(state);
    state.changed = true;
  }

  #markAllChanged(): void {
    for (const state of this.#batches.values()) this.#markChanged(state);
  }

  /** Lets a batch read ahead, and then aborts it, ends it or queues it. */
  #update(state: BatchState): void {
    const { batch } = state;
    state.changed = false;
    if (batch.ended) return;
    batch.read(this.step && this.#announceChange);
    this.step?.(CHANGED);
    if (state.chunks > 0 && batch.cancelled && !state.aborted) {
      state.aborted = true;
      for (const chunk of this.#loads.select((each) => each.batch === batch)) this.#lanes.abort(chunk);
    } else if (batch.overflows) this.#recall((chunk) => chunk.batch === batch);
    else if (batch.hasBadRecord)
      this.#recall(
        (chunk) =>
          chunk.batch === batch && batch.isBehindBadRecord(chunk.tasks.indexAt(chunk.tasks.length - 1)),
      );

    if (state.chunks === 0 && batch.exhausted) {
      this.#ready.forget(batch);
      batch.end();
    } else if (!state.queued && batch.sendable > 0) this.#ready.add(state);
  }

  readonly #announceChange = (): void => this.step?.(CHANGED);

  /** Sends one chunk, or takes some back. Returns false if there was nothing to do. */
  #dispatch(): boolean {
    if (this.#paused) return false;
    const state = this.#ready.first();
    const batch = state?.batch;
    if (this.#engineState !== 'open') return batch !== undefined && this.#reopenEngine();

    let lane = this.#loads.idleLane();
    const prefetches = this.#lanes.depth > 1 && !this.#rateLimit;
    if (prefetches && lane !== undefined && (!batch || this.#ready.hasPriorities)) {
      if (this.#steal(batch?.priority ?? -Infinity)) return true;
    } else if (prefetches && batch && lane === undefined) {
      if (this.#ready.hasPriorities && this.#makeWay(batch.priority)) return true;
      if (!batch.needsIdleLane) lane = this.#loads.lightestLane(batch.priority);
    }
    if (!state || lane === undefined || this.#rateLimit?.take() === false) return false;
    this.#ready.shift();
    this.#send(state, lane);
    return true;
  }

  #send(state: BatchState, lane: number): void {
    const startedAt = this.step ? now() : 0;
    const { batch } = state;
    const chunk = new SentChunk(batch, lane, this);
    this.#markChanged(state);
    if (chunk.tasks.length > 0) {
      state.chunks++;
      this.#loads.add(chunk);
      this.#lanes.send(chunk);
      this.step?.({ type: 'sent', startedAt, lane, bytes: chunk.bytes });
    }
    if (chunk.rejected) batch.reject(chunk.rejected.task, chunk.rejected.failure);
  }

  /** Takes back the tasks of the matching chunks that have not started. */
  #recall(matches: (chunk: SentChunk) => boolean): void {
    for (const chunk of this.#loads.select(matches)) this.#lanes.recall(chunk);
  }

  /** Work stealing: takes back one prefetched chunk for an idle lane, if it has more than this priority. */
  #steal(priority: number): boolean {
    return this.#loads.prefetchedAbove(priority).some((chunk) => {
      this.#lanes.recall(chunk, true);
      return !this.#loads.has(chunk);
    });
  }

  /** Takes back the less urgent tasks that would start before work of this priority. Returns whether there were any. */
  #makeWay(priority: number): boolean {
    let found = false;
    for (const chunk of this.#loads.select(({ batch }) => batch.priority < priority)) {
      const { kept } = chunk;
      this.#lanes.recall(chunk);
      if (chunk.kept === kept) continue;
      chunk.batch.sizer.reset();
      found = true;
    }
    return found;
  }

  #reopenEngine(): boolean {
    if (this.#engineState === 'closing') return false;
    this.#lanes = this.#openEngine();
    this.#loads = new LaneLoads(this.#lanes);
    this.#engineState = 'open';
    return true;
  }

  #sizerFor(batchSize: BatchOptions['batchSize'] = 'auto'): ChunkSizer {
    const { chunkMs } = this.#lanes;
    return new ChunkSizer(chunkMs === 0 || this.#rateLimit ? 1 : batchSize, chunkMs);
  }
}
