import { now } from '../base/clock.js';
import type { Chunk, Lanes } from '../engines/engine.js';
import { type ChunkData, sliceResults, type TaskResults } from '../wire/messages.js';
import type { Batch, TakenTasks } from './batch.js';
import { ItemPacker } from './snapshot.js';
import type { Task } from './task.js';
import type { TaskList } from './task-list.js';

/** A chunk is overdue after this multiple of its expected time, and never sooner than `LEAST_OVERDUE_MS`. */
const OVERDUE_FACTOR = 3;
const LEAST_OVERDUE_MS = 20;

/** The scheduler, as a chunk sees it. */
export interface ChunkListener {
  readonly lanes: Lanes;
  /** Workers send the details of each task that takes longer than this many ms. */
  readonly detailsAfter: number;
  /** Whether workers are to time their copying, for the profile. */
  readonly profiled: boolean;
  /** The ids of the pool's `lines`, if it has any. */
  lineIds(): readonly string[] | undefined;
  onResults(chunk: SentChunk, tasks: TaskList, results: TaskResults, lane: string | undefined): void;
  /** Tasks have gone back to the batch's queue: the `whole` chunk, or only its last ones. */
  onReturned(chunk: SentChunk, whole: boolean): void;
  onEnded(chunk: SentChunk): void;
}

/** Tasks that travel to a lane together. Whatever the engine reports, each task settles or comes back exactly once. */
export class SentChunk implements Chunk {
  readonly batch: Batch;
  readonly lane: number;
  readonly tasks: TaskList;
  readonly rejected: TakenTasks['rejected'];
  readonly data: ChunkData;
  readonly ids: readonly string[] | undefined;
  /** Roughly the size of its items. */
  readonly bytes: number;
  /** When it was ready to be sent, if its items are copies. */
  readonly sentAt: number | undefined;
  /** The time that each of its tasks was expected to take when it was made. */
  readonly #taskMs: number | undefined;
  readonly #listener: ChunkListener;
  readonly #copyMs: number;
  /** The tasks from `#from` up to `#to` have yet to settle or come back, except for those in `#settled`. */
  #from = 0;
  #to: number;
  #settled: Set<number> | undefined;

  /** Takes its tasks from the batch's queue. It has none if the first one was rejected. */
  constructor(batch: Batch, lane: number, listener: ChunkListener) {
    const { lanes } = listener;
    const { sizer } = batch;
    const startedAt = lanes.copies ? now() : 0;
    const packer = lanes.copies ? new ItemPacker(lanes) : undefined;
    const { tasks, rejected } = batch.take(lanes.count, packer);
    this.batch = batch;
    this.lane = lane;
    this.tasks = tasks;
    this.rejected = rejected;
    this.data = chunkData(batch, tasks, packer, listener);
    this.ids = listener.lineIds();
    this.bytes = packer?.bytes || tasks.bytes();
    this.sentAt = packer && now();
    this.#taskMs = sizer.taskMs;
    this.#copyMs = (this.sentAt ?? 0) - startedAt;
    this.#listener = listener;
    this.#to = tasks.length;
  }

  get moves(): boolean {
    return this.tasks.at(0)?.transfer !== undefined;
  }

  get fixed(): boolean {
    return this.batch.sizer.fixed;
  }

  get expectedMs(): number {
    return this.tasks.length * (this.#taskMs ?? Infinity);
  }

  get overdueMs(): number {
    const expectedMs = this.tasks.length * (this.#taskMs ?? 0);
    return Math.min(Math.max(LEAST_OVERDUE_MS, OVERDUE_FACTOR * expectedMs), 2 ** 30);
  }

  /** How many of its tasks come before those that have been returned. */
  get kept(): number {
    return this.#to;
  }

  /** Whether the task at `position` has yet to settle or come back. */
  isPending(position: number): boolean {
    return position >= this.#from && position < this.#to && !this.#settled?.has(position);
  }

  onStart(): void {
    this.batch.onStart(this.tasks.at(0));
  }

  onMessage(position: number, message: unknown): void {
    // On a cluster, a task may run again or go on after its outcome has arrived.
    if (this.isPending(position)) this.batch.onMessage(this.tasks.at(position), message);
  }

  onResults(results: TaskResults, lane?: string): void {
    const { from } = results;
    const to = from + results.values.length;
    if (from === this.#from && to <= this.#to && !this.#settled) {
      this.#from = to;
      this.#listener.onResults(this, this.tasks.slice(from, to), results, lane);
      return;
    }
    // Over a network, results may be lost or arrive twice.
    this.#settled ??= new Set();
    for (let at = from; at < to; at++) {
      if (!this.isPending(at)) continue;
      this.#settled.add(at);
      this.#listener.onResults(
        this,
        this.tasks.slice(at, at + 1),
        sliceResults(results, at - from, at - from + 1),
        lane,
      );
    }
  }

  onReturned(position: number): void {
    if (position >= this.#to) return;
    if (position > 0) this.batch.sizer.reset();
    this.#putBackFrom(position);
    this.#listener.onReturned(this, position === 0);
  }

  onEnded(ms: number): void {
    const count = this.tasks.length;
    if (this.#from < count) this.#putBackFrom(0);
    else if (ms < Infinity) this.batch.sizer.record(count, this.#copyMs + ms);
    this.#listener.onEnded(this);
  }

  #putBackFrom(position: number): void {
    const from = Math.max(position, this.#from);
    if (this.#settled) {
      for (let at = from; at < this.#to; at++)
        if (this.isPending(at)) this.batch.putBack(this.tasks.slice(at, at + 1));
    } else if (from < this.#to) this.batch.putBack(this.tasks.slice(from, this.#to));
    this.#to = Math.min(this.#to, from);
  }
}

function chunkData(
  batch: Batch,
  tasks: TaskList,
  packer: ItemPacker | undefined,
  listener: ChunkListener,
): ChunkData {
  const { options } = batch;
  const first: Task | undefined = tasks.at(0);
  const { index = 0, attempt = 1, syntax } = first ?? {};
  const encoded = tasks.encode();
  const data: { -readonly [Key in keyof ChunkData]: ChunkData[Key] } = {
    items: encoded?.items ?? packer?.items ?? [first?.item],
    indexes: tasks.countConsecutive() === tasks.length ? index : Array.from(tasks, (task) => task.index),
    attempt,
    timeout: options.timeout ?? Infinity,
    detailsAfter: listener.detailsAfter,
    isAwaited: batch.isCalls || options.batchSize === 1,
    onFailure: batch.afterFailure(attempt),
  };
  // A key costs as much to send as a small item does, so those with no value are left out.
  if (listener.profiled) data.isProfiled = true;
  if (syntax) data.syntax = syntax;
  if (encoded?.records) data.records = encoded.records;
  if (options.output) data.output = options.output;
  if (options.output && options.journal !== undefined) data.keepsValues = true;
  if (options.onMessage) data.wantsMessages = true;
  if (options.label) data.labels = Array.from(tasks, (task) => task.label as string);
  if (options.name !== undefined) data.name = options.name;
  return data;
}
