import type { Transferable } from 'node:worker_threads';
import { now } from '../base/clock.js';
import type { Chunk } from '../engines/engine.js';
import { Copier } from '../wire/copy.js';
import { type ChunkData, sliceResults, type TaskResults } from '../wire/messages.js';
import type { Batch } from './batch.js';
import type { Task } from './task.js';

/** A chunk takes no more tasks once their items fill this many bytes. */
const CHUNK_BYTES = 4 * 1024 * 1024;
/** Where tasks take less than these ms, collecting garbage costs more than they do. Few objects under way keep that cheap. */
const INSTANT_MS = 0.01;
const INSTANT_OBJECTS = 1024;

/** Tasks of a batch from when they leave its queue until each has been reported or has come back, exactly once. */
export class SentChunk implements Chunk {
  readonly batch: Batch;
  readonly lane: number;
  readonly data: ChunkData;
  readonly tasks: readonly Task[];
  readonly transfer: readonly Transferable[] | undefined;
  readonly moves: boolean;
  readonly overdueMs: number;
  readonly fixed: boolean;
  readonly ids: readonly string[] | undefined;
  /** The size of its items, and the ms that it is likely to take. */
  readonly bytes: number;
  readonly ms: number;
  /** The task at which it had to end because the item cannot be copied, and why. */
  readonly refused: { task: Task; cause: unknown } | undefined;
  /** When it was ready to go, if its items are copies. */
  readonly sentAt: number | undefined;
  readonly #copyMs: number;
  /** The tasks from `#from` up to `#to` are owed an outcome, but for those in `#closed`. */
  #from = 0;
  #to: number;
  #closed: Set<number> | undefined;

  /** Takes up to `size` tasks from the batch's queue. One with parts that move goes alone. */
  constructor(batch: Batch, lane: number, size: number) {
    const { queue, pace, options, scheduler } = batch;
    const { index, attempt, moved } = queue.first as Task;
    const copier = scheduler.lanes.copies ? new Copier() : undefined;
    const startedAt = copier ? now() : 0;
    const tasks: Task[] = [];
    const items: unknown[] = [];
    const objects = !pace.fixed && (pace.taskMs ?? 0) < INSTANT_MS ? INSTANT_OBJECTS : Infinity;
    let consecutive = true;
    let refused: SentChunk['refused'];

    for (let task = queue.first; task?.attempt === attempt; task = queue.first) {
      if (task.moved && tasks.length > 0) break;
      queue.shift();
      try {
        if (task.refusal) throw task.refusal.cause;
        items.push(copier ? copier.copy(task.snapshot, task.moved) : task.item);
      } catch (cause) {
        refused = { task, cause };
        break;
      }
      consecutive &&= task.index === index + tasks.length;
      if (tasks.push(task) === size || moved) break;
      if (copier && (copier.bytes >= CHUNK_BYTES || copier.objects >= objects)) break;
    }

    const data: { -readonly [Key in keyof ChunkData]: ChunkData[Key] } = {
      items,
      indexes: consecutive ? index : tasks.map((task) => task.index),
      attempt,
      timeout: options.timeout ?? Infinity,
      noteAfter: scheduler.noteAfter,
      once: batch.once,
      onFailure: attempt <= (options.retries ?? 0) ? 'retry' : batch.sink.stopsAtFailure ? 'stop' : 'report',
    };
    if (copier?.buffers) data.buffers = copier.buffers;
    if (scheduler.step) data.timed = true;
    if (options.label) data.labels = tasks.map((task) => task.label as string);
    if (options.name !== undefined) data.name = options.name;

    this.batch = batch;
    this.lane = lane;
    this.data = data;
    this.tasks = tasks;
    this.transfer = copier?.transfer;
    this.moves = moved !== undefined;
    this.overdueMs = pace.overdueMs(tasks.length);
    this.fixed = pace.fixed;
    this.ids = scheduler.ids();
    this.bytes = copier?.bytes ?? 0;
    this.ms = tasks.length * (pace.taskMs ?? Infinity);
    this.refused = refused;
    this.#copyMs = copier ? now() - startedAt : 0;
    this.sentAt = copier && startedAt + this.#copyMs;
    this.#to = tasks.length;
  }

  /** Whether the task at `position` has yet to be reported or come back. */
  owes(position: number): boolean {
    return position >= this.#from && position < this.#to && !this.#closed?.has(position);
  }

  onStart(): void {
    if (this.data.attempt === 1) this.batch.journal?.starting(this.tasks[0]);
  }

  onResults(report: TaskResults, lane?: string): void {
    const { from } = report;
    const to = from + report.values.length;
    if (from === this.#from && to <= this.#to && !this.#closed) {
      this.#from = to;
      this.batch.settle(
        to - from === this.tasks.length ? this.tasks : this.tasks.slice(from, to),
        report,
        lane,
        this.sentAt,
      );
      return;
    }
    // Over a network, reports may be lost or come twice.
    this.#closed ??= new Set();
    for (let at = Math.max(from, this.#from); at < Math.min(to, this.#to); at++) {
      if (this.#closed.has(at)) continue;
      this.#closed.add(at);
      this.batch.settle([this.tasks[at]], sliceResults(report, at - from, at - from + 1), lane, this.sentAt);
    }
  }

  onReturned(position: number): void {
    if (position >= this.#to) return;
    if (position > 0) this.batch.pace.reset();
    this.batch.scheduler.dispatcher.stall(this);
    this.#giveBack(position);
    // One that comes back whole is about to end, and a lane that is free then may be the best for its tasks.
    if (position > 0) this.batch.advance();
  }

  onEnded(ms: number): void {
    const count = this.tasks.length;
    if (this.#from === count && ms < Infinity) this.batch.pace.measured(count, this.#copyMs + ms);
    this.#giveBack(0);
    this.batch.scheduler.dispatcher.release(this);
    this.batch.release();
  }

  #giveBack(position: number): void {
    const from = Math.max(position, this.#from);
    for (let at = from; at < this.#to; at++) if (!this.#closed?.has(at)) this.batch.takeBack(this.tasks[at]);
    this.#to = Math.min(this.#to, from);
  }
}
