import { now } from '../../base/clock.js';
import { estimateBytes } from '../../schedule/backpressure.js';
import type { Input } from '../../schedule/input.js';
import type { BatchOptions } from '../../schedule/options.js';
import type { Scheduler } from '../../schedule/scheduler.js';
import type { Successes } from '../../schedule/sink.js';
import { describeItem, needsSnapshot, takeSnapshot } from '../../schedule/snapshot.js';
import type { Task } from '../../schedule/task.js';
import { InputWrapper } from './wrapper.js';

/** Records all that a task needs of its item now, because the caller may change or reuse the item afterwards. */
export function capture(task: Task, options: BatchOptions, scheduler: Scheduler): void {
  const { lanes, step } = scheduler;
  describeItem(task, options, lanes);
  if (!needsSnapshot(task, lanes)) return;
  const startedAt = step ? now() : 0;
  takeSnapshot(task);
  step?.({ type: 'copied', startedAt });
}

/** Captures each item as it is read. */
export class CapturingInput extends InputWrapper {
  readonly #options: BatchOptions;
  readonly #scheduler: Scheduler;
  readonly #snapshots: boolean;
  readonly #countsBytes: boolean;
  /** The tasks that have been captured before they were passed on. */
  #expected: WeakSet<Task> | undefined;

  /** With `streams`, items from a source count towards a stream's byte limit. */
  constructor(inner: Input, options: BatchOptions, scheduler: Scheduler, streams: boolean) {
    super(inner);
    const inMemory = inner.origin === 'memory';
    this.#options = options;
    this.#scheduler = scheduler;
    // An array's items are copied only as they are sent, unless a journal has just used their values as keys.
    this.#snapshots = !inMemory || options.journal !== undefined;
    this.#countsBytes = streams && !inMemory;
  }

  expect(task: Task): void {
    this.#capture(task);
    this.#expected ??= new WeakSet();
    this.#expected.add(task);
  }

  override accept(task: Task): void {
    if (!this.#expected?.has(task)) this.#capture(task);
    this.consumer.accept(task);
  }

  override reuse(successes: Successes): void {
    const { tasks } = successes;
    // A range knows its own size.
    if (this.#countsBytes && !tasks.isRange)
      for (const task of tasks) task.bytes = estimateBytes(task.snapshot);
    this.consumer.reuse(successes);
  }

  #capture(task: Task): void {
    if (task.rejection) return;
    if (this.#snapshots) capture(task, this.#options, this.#scheduler);
    else describeItem(task, this.#options, this.#scheduler.lanes);
    if (this.#countsBytes) task.bytes ||= estimateBytes(task.snapshot);
  }
}
