import { Counters } from '../display/job/counters.js';
import { failedResult } from '../engines/engine.js';
import { unpackError } from '../wire/errors.js';
import { QUEUE_BYTES } from '../wire/limits.js';
import { type Failure, sliceResults, type TaskDetails, type TaskResults } from '../wire/messages.js';
import { onAbort } from './abort.js';
import type { Backpressure } from './backpressure.js';
import type { ChunkSizer } from './chunk-sizer.js';
import type { TaskError } from './errors.js';
import type { BatchEvent, BatchStatus, BatchView, IdleReason } from './events.js';
import type { FailedAttempt } from './failure.js';
import type { Input, InputConsumer } from './input.js';
import type { InternalBatchOptions } from './options.js';
import { errorOf, retryDelayOf } from './retry.js';
import type { Fault, Sink, Successes } from './sink.js';
import type { ItemPacker } from './snapshot.js';
import type { ReadFailure, Task } from './task.js';
import { TaskList } from './task-list.js';
import { TaskQueue } from './task-queue.js';

const NO_DETAILS: readonly TaskDetails[] = [];

/** A batch's only way to tell of anything. */
export interface BatchListener {
  /** The batch may have something to read or to send, or may have been cancelled or have finished. */
  onChange(batch: Batch): void;
  onEvent(event: BatchEvent): void;
}

/** The tasks that have left the queue for one chunk. */
export interface TakenTasks {
  readonly tasks: TaskList;
  /** The task that ended the chunk because it cannot be sent. It has left the queue too. */
  readonly rejected?: { readonly task: Task; readonly failure: Failure };
}

/**
 * All the items of one `map` or `stream`, or consecutive calls of `run` with the same options.
 * It owns their attempts, retries, counts and cancellation. It does not know where or when they run.
 */
export class Batch implements BatchView, InputConsumer {
  readonly options: InternalBatchOptions;
  readonly priority: number;
  readonly isCalls: boolean;
  readonly sizer: ChunkSizer;
  readonly counters: Counters;
  readonly #input: Input;
  readonly #sink: Sink;
  readonly #backpressure: Backpressure | undefined;
  readonly #listener: BatchListener;
  readonly #queue = new TaskQueue();
  #state: 'active' | 'reading' | 'ended' = 'active';
  /** How many items may have been read before the reader of a stream takes more. */
  #readLimit = Infinity;
  /** How many tasks are in the lanes. */
  #sent = 0;
  #succeeded = 0;
  #failed: number;
  #retried = 0;
  #reused: number;
  #cancellation: { readonly fault?: Fault | undefined; readonly stoppedEarly?: boolean } | undefined;
  /** Set once a worker has found a bad record. No task from its index on is sent any more. */
  #badRecord: Required<Fault> | undefined;
  /** The tasks whose `onMessage` has thrown. The caller has that error, so they run no further attempt. */
  #abandoned: WeakSet<Task> | undefined;
  #stopListening: (() => void) | undefined;

  constructor(
    input: Input,
    sink: Sink,
    options: InternalBatchOptions,
    sizer: ChunkSizer,
    listener: BatchListener,
  ) {
    this.options = options;
    this.priority = options.priority ?? 0;
    this.isCalls = input.origin === 'calls';
    this.sizer = sizer;
    this.counters = new Counters({ isLimited: !this.isCalls });
    this.counters.add(options.resumed?.counts);
    this.#failed = options.resumed?.failed ?? 0;
    this.#reused = (options.resumed?.count ?? 0) - this.#failed;
    this.#input = input;
    this.#sink = sink;
    this.#backpressure = sink.backpressure;
    this.#listener = listener;
  }

  start(): void {
    const { signal } = this.options;
    this.#listener.onEvent({ type: 'began', batch: this });
    if (this.#backpressure) this.#backpressure.onRoom = () => this.onChange();
    if (signal) this.#stopListening = onAbort(signal, () => this.onFault(signal.reason));
    this.#input.open(this);
    if (signal?.aborted) this.onFault(signal.reason);
    else this.onChange();
  }

  /** Starts nothing more and aborts what is running. With a `fault`, the batch ends with that error. */
  cancel(cancellation: { fault?: Fault; stoppedEarly?: boolean } = {}): void {
    if (this.#cancellation || this.ended) return;
    this.#cancellation = cancellation;
    if (this.#sent > 0) this.#listener.onEvent({ type: 'cancelled', batch: this });
    for (const tasks of this.#queue.removeFrom(0)) this.#dropAll(tasks);
    this.onChange();
  }

  get cancelled(): boolean {
    return this.#cancellation !== undefined;
  }

  get ended(): boolean {
    return this.#state === 'ended';
  }

  status(): BatchStatus {
    const backpressure = this.#backpressure;
    const { total, remaining } = this.#input;
    const settled = this.#succeeded + this.#failed + this.#reused;
    const started = this.#queue.size + this.#queue.delayed + this.#sent;
    const unsettled = remaining > 0 ? Math.max(started, (total ?? 0) - settled) : started;
    const blocked = backpressure?.full && backpressure.readerWaits && backpressure.ordered;
    return {
      total,
      estimatedTotal: this.#input.estimatedTotal,
      settled,
      failed: this.#failed,
      reused: this.#reused,
      retried: this.#retried,
      unsettled: this.cancelled || this.ended ? 0 : unsettled,
      cancelled: this.cancelled,
      stoppedEarly: this.#cancellation?.stoppedEarly ?? false,
      ended: this.ended,
      unread: backpressure ? settled - backpressure.taken : 0,
      unattended:
        backpressure?.readerWaits === false && this.sendable + this.#sent + this.#queue.delayed === 0,
      blockedBy: blocked ? backpressure.taken : undefined,
    };
  }

  /** Why a lane would get no task from this batch now. */
  idleReason(): IdleReason {
    const { origin, remaining } = this.#input;
    const backpressure = this.#backpressure;
    const reading = origin === 'memory' ? 'main' : 'source';
    if (this.cancelled) return 'stopping';
    if (origin === 'journal') return 'journal';
    if (this.#state === 'reading') return reading;
    // With work to send, a lane is idle only because the main thread has yet to notice.
    if (this.sendable > 0) return backpressure?.readerWaits === false ? 'reader' : 'main';
    if (this.#queue.size === 0 && remaining === 0)
      return this.#queue.delayed > 0 ? 'retries' : this.isCalls ? 'calls' : 'tail';
    if (this.#queue.size === 0 && this.wantsMore) return reading;
    return backpressure?.readerWaits && backpressure.ordered ? 'order' : 'reader';
  }

  // For the input.

  /** The batch reads one chunk ahead of the lanes. */
  get wantsMore(): boolean {
    const queue = this.#queue;
    if (queue.newTasks >= this.sizer.size || queue.newBytes >= QUEUE_BYTES || this.cancelled) return false;
    if (!this.#backpressure) return true;
    const { count } = this.#input;
    return count < this.#readLimit && this.#backpressure.allowsReading(count);
  }

  get taskMs(): number | undefined {
    return this.sizer.taskMs;
  }

  get chunkSize(): number {
    return this.sizer.size;
  }

  get readLimit(): number {
    return this.#readLimit;
  }

  accept(task: Task): void {
    this.acceptRange(TaskList.of([task]));
  }

  acceptRange(tasks: TaskList): void {
    if (this.cancelled) {
      this.#dropAll(tasks);
      return;
    }
    if (this.options.nameTask) tasks.nameWith(this.options.nameTask);
    this.#backpressure?.addItemBytes(tasks.bytes());
    this.#queue.add(tasks);
  }

  /** Adds a call to a batch of calls that has started. */
  join(call: Task): void {
    this.accept(call);
    // A batch that already had a task to send is in the scheduler's queue.
    if (this.#queue.size === 1) this.onChange();
  }

  reuse(successes: Successes): void {
    const { tasks, counts } = successes;
    this.counters.addEach(counts);
    this.#backpressure?.addItemBytes(tasks.bytes());
    this.#sink.onSuccesses({ ...successes, reused: true });
    this.#reused += tasks.length;
    this.#listener.onEvent({ type: 'reused', batch: this, tasks, counts });
  }

  onChange(): void {
    if (!this.ended) this.#listener.onChange(this);
  }

  onFault(reason: unknown): void {
    this.cancel({ fault: { reason } });
  }

  // For the scheduler.

  /** Reads from the input as far as there is room. The input may be the caller's code, which may use the pool. */
  read(onStarted?: () => void): void {
    const input = this.#input;
    if (this.cancelled || this.#badRecord || input.remaining === 0) return;
    if (this.#backpressure) this.#readLimit = this.#backpressure.readLimit(input.count, this.sizer);
    this.#state = 'reading';
    onStarted?.();
    try {
      input.read();
    } catch (reason) {
      this.onFault(reason);
    }
    this.#state = 'active';
  }

  /** How many tasks it can send now. */
  get sendable(): number {
    const next = this.#queue.first;
    // Of the batches that share a signal, some are cancelled before others.
    if (!next || this.cancelled || this.options.signal?.aborted) return 0;
    return Math.min(this.#queue.size, this.#backpressure?.sendLimit(next.indexAt(0), this.#sent) ?? Infinity);
  }

  /** Whether its next task must wait for an idle lane, instead of being queued at a busy one. */
  get needsIdleLane(): boolean {
    // Transferred buffers cannot be taken back.
    if (this.#queue.first?.at(0).transfer) return true;
    // With a journal and single items, a crash must repeat no more than one item for each lane.
    return this.options.batchSize === 1 && this.options.journal !== undefined;
  }

  /** Whether the tasks in the lanes should be taken back, because their results would not fit the buffer. */
  get overflows(): boolean {
    return this.#backpressure?.wouldOverflow(this.#sent) ?? false;
  }

  get hasBadRecord(): boolean {
    return this.#badRecord !== undefined;
  }

  isBehindBadRecord(index: number): boolean {
    return this.#badRecord !== undefined && index > this.#badRecord.atIndex;
  }

  /** Whether it will send nothing more. */
  get exhausted(): boolean {
    if (this.cancelled) return true;
    const allRead = this.#input.remaining === 0 || this.#badRecord !== undefined;
    return allRead && this.#queue.size + this.#queue.delayed === 0;
  }

  /** What a worker does after a failure of this attempt. */
  afterFailure(attempt: number): 'report' | 'stop' {
    const mayBeFinal = !this.#hasRetryAfter(attempt) || this.options.retryIf !== undefined;
    return mayBeFinal && this.#sink.stopsAtFailure ? 'stop' : 'report';
  }

  /**
   * Takes the tasks for one chunk, which are all on the same attempt. A task with parts to transfer goes alone, and so
   * does every task if there is no `packer`.
   */
  take(laneCount: number, packer: ItemPacker | undefined): TakenTasks {
    const queue = this.#queue;
    const entry = queue.first as TaskList;
    const first = entry.at(0);
    const remaining = queue.size + this.#input.remaining;
    const size =
      packer && !first.transfer ? Math.min(this.sendable, this.sizer.sizeFor(remaining, laneCount)) : 1;
    if (entry.isRange) {
      const tasks = queue.shift(size);
      this.#sent += tasks.length;
      return { tasks };
    }
    const tasks: Task[] = [];
    do {
      const task = queue.shift(1).at(0);
      this.#sent++;
      const failure = task.rejection ?? packer?.add(task);
      if (failure) return { tasks: TaskList.of(tasks), rejected: { task, failure } };
      tasks.push(task);
    } while (tasks.length < size && !packer?.full && canShareChunk(first, queue.first as TaskList));
    return { tasks: TaskList.of(tasks) };
  }

  /** Takes back tasks that did not run, or whose results were lost. */
  putBack(tasks: TaskList): void {
    this.#sent -= tasks.length;
    if (this.cancelled) return void this.#dropAll(tasks);
    this.#queue.putBack(tasks);
    if (this.#badRecord) this.#queue.removeFrom(this.#badRecord.atIndex);
  }

  onStart(task: Task): void {
    if (task.attempt === 1) this.#sink.onStart?.(task);
  }

  onMessage(task: Task, message: unknown): void {
    if (this.#abandoned?.has(task)) return;
    try {
      this.options.onMessage?.(message, { index: task.index, attempt: task.attempt });
    } catch (reason) {
      this.#abandoned ??= new WeakSet();
      this.#abandoned.add(task);
      this.#callbackFailed(task, reason);
    }
  }

  /** Fails a task that `take` has rejected. */
  reject(task: Task, failure: Failure): void {
    this.settle(TaskList.of([task]), failedResult(0, failure));
  }

  /** Takes the outcomes of attempts that have ended. `tasks` matches the `values` of `results`. */
  settle(tasks: TaskList, results: TaskResults, lane?: string, sentAt?: number): void {
    this.#sent -= tasks.length;
    try {
      this.#listener.onEvent({ type: 'ran', batch: this, tasks, results, lane, sentAt });
      let from = 0;
      for (const details of results.details ?? NO_DETAILS) {
        if (!details.failure) continue;
        this.#succeed(tasks, results, from, details.offset);
        this.#fail(tasks.at(details.offset), details, details.failure);
        from = details.offset + 1;
      }
      this.#succeed(tasks, results, from, tasks.length);
    } catch (reason) {
      this.onFault(reason);
      this.#dropAll(tasks);
    }
    if (this.overflows) this.onChange();
  }

  /** Ends a batch that is exhausted and has no chunk left in a lane. */
  end(): void {
    this.#state = 'ended';
    this.#stopListening?.();
    this.#backpressure?.close();
    const fault = this.#cancellation ? this.#cancellation.fault : (this.#badRecord ?? this.#input.fault);
    const closing = this.#input.close();
    if (!closing) {
      this.#finish(fault);
      return;
    }
    closing.then(
      () => this.#finish(fault),
      (reason) => this.#finish({ reason }),
    );
  }

  #finish(fault: Fault | undefined): void {
    const { signal } = this.options;
    const failed = fault !== undefined && !(signal?.aborted && fault.reason === signal.reason);
    this.#listener.onEvent({ type: 'ended', batch: this, failed });
    this.#sink.onEnd(fault);
  }

  #drop(task: Task): void {
    this.#sink.onDropped?.(task, this.#cancellation?.fault?.reason);
  }

  #dropAll(tasks: TaskList): void {
    if (this.#sink.onDropped) for (const task of tasks) this.#drop(task);
  }

  #succeed(all: TaskList, results: TaskResults, from: number, to: number): void {
    if (from === to) return;
    const tasks = all.slice(from, to);
    const { values, outputs, counts, bytes, indexed } = sliceResults(results, from, to);
    this.counters.addEach(counts);
    // A cancelled call rejects, even if its task never looked at the signal.
    if (this.isCalls && this.cancelled) this.#dropAll(tasks);
    else this.#sink.onSuccesses({ tasks, values, outputs, counts, bytes, indexed });
    this.#succeeded += tasks.length;
    this.#listener.onEvent({ type: 'succeeded', batch: this, tasks, counts });
  }

  #fail(task: Task, details: TaskDetails, { kind, cause }: Failure): void {
    if (this.isBehindBadRecord(task.index) || this.#abandoned?.has(task)) return;
    if (kind === 'unreadable') {
      this.#failToParse(task, details);
      return;
    }
    // An item that cannot be copied or read would fail in the same way again.
    const mayRetry = this.#hasRetryAfter(task.attempt) && kind !== 'uncloneable' && !task.rejection;
    const failure = { kind, cause: unpackError(cause) };
    if (this.cancelled && (mayRetry || this.isCalls)) this.#drop(task);
    else if (mayRetry) this.#retryIfWanted(task, details, failure);
    else this.#giveUp(task, details, errorOf(task, failure));
  }

  #hasRetryAfter(attempt: number): boolean {
    return attempt <= (this.options.retries ?? 0);
  }

  #giveUp(task: Task, details: TaskDetails, error: TaskError): void {
    this.#sink.onFailure(task, error);
    this.#failed++;
    this.#listener.onEvent({ type: 'failed', batch: this, task, error, details });
    if (this.#sink.stopsAtFailure) this.cancel();
  }

  /** A worker could not parse the task's record. Parsing it here gives the error with its line number. */
  #failToParse(task: Task, details: TaskDetails): void {
    const { error, failsAlone } = task.parse() as ReadFailure;
    if (failsAlone) {
      task.rejection = { kind: 'threw', cause: { value: error } };
      this.#fail(task, details, task.rejection);
      return;
    }
    this.#badRecord = { reason: error, atIndex: task.index };
    this.#queue.removeFrom(task.index);
    this.onChange();
  }

  #retryIfWanted(task: Task, details: TaskDetails, failure: FailedAttempt): void {
    let delay: number | undefined;
    try {
      delay = retryDelayOf(task, failure, this.options);
    } catch (reason) {
      this.#callbackFailed(task, reason);
      return;
    }
    if (delay === undefined) this.#giveUp(task, details, errorOf(task, failure));
    // The caller's functions may have cancelled the batch.
    else if (this.cancelled) this.#drop(task);
    else this.#retry(task, failure, delay);
  }

  #retry(task: Task, failure: FailedAttempt, delay: number): void {
    task.attempt++;
    this.#retried++;
    this.#listener.onEvent({ type: 'retried', batch: this, task, failure, delayMs: delay });
    if (delay > 0) {
      this.#queue.putBackLater(task, delay, () => this.onChange());
      return;
    }
    this.#queue.putBack(TaskList.of([task]));
    this.onChange();
  }

  /** One of the caller's functions has thrown. That ends a `map` or a `stream`, but only one call of `run`. */
  #callbackFailed(task: Task, reason: unknown): void {
    if (this.isCalls) this.#sink.onDropped?.(task, reason);
    else this.onFault(reason);
  }
}

function canShareChunk(first: Task, entry: TaskList): boolean {
  if (entry.isRange) return false;
  const next = entry.at(0);
  return next.attempt === first.attempt && next.syntax === first.syntax && !next.transfer;
}
