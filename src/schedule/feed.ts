import { check } from '../base/check.js';
import { now } from '../base/clock.js';
import type { Lanes } from '../engines/engine.js';
import { toText } from '../text/describe.js';
import { Copier, isScalar, movedWith } from '../wire/copy.js';
import type { Batch } from './batch.js';
import type { BatchOptions, Input } from './options.js';
import { weigh } from './read-ahead.js';
import type { Scheduler } from './scheduler.js';
import { Source } from './source.js';
import { Task } from './task.js';

/** No more is read while the tasks that wait to be sent take this many bytes. */
const QUEUE_BYTES = 8 * 1024 * 1024;

/**
 * Takes down all that a task needs of its item, which its source may change or reuse as soon as it has given it.
 * With `later`, as for an array's, an item is copied only as it is sent.
 */
export function capture(
  task: Task,
  { label, transfer }: BatchOptions,
  { copies, remote }: Lanes,
  later: boolean,
  step: Scheduler['step'],
): void {
  const { item, index } = task;
  if (label) task.label = toText(label(item, index));
  if (!copies) return;
  // `run` takes the list itself.
  const moved = typeof transfer === 'function' ? transfer(item) : (transfer ?? movedWith(item));
  if (moved !== undefined) check('transfer()', moved, ['an array', Array.isArray]);
  if (moved?.length && !remote) task.moved = moved;
  if (later || isScalar(item)) return;
  const startedAt = step ? now() : 0;
  const copier = new Copier();
  try {
    task.snapshot = copier.copy(item, task.moved);
  } catch (cause) {
    task.refusal = { cause };
  }
  task.bytes = copier.bytes;
  step?.({ type: 'copied', startedAt });
}

/** Turns a batch's input into tasks, a chunk ahead of the lanes. Those that the journal has settle at once. */
export class Feed {
  readonly source: Source;
  /** How many items have been read. */
  count = 0;
  readonly #batch: Batch;
  readonly #lanes: Lanes;
  #limit = Infinity;

  constructor(input: Input<unknown>, batch: Batch, lanes: Lanes) {
    this.source = new Source(input, this);
    this.#batch = batch;
    this.#lanes = lanes;
  }

  /** How many items have yet to be read. */
  get left(): number {
    return this.source.ended ? 0 : (this.source.array?.length ?? Infinity) - this.count;
  }

  /** Whether it wants another item. */
  get hungry(): boolean {
    const { queue, pace, readAhead, cancelled } = this.#batch;
    if (queue.fresh >= pace.size || queue.freshBytes >= QUEUE_BYTES || cancelled) return false;
    return this.count < this.#limit && !readAhead?.isFull(this.count);
  }

  read(): void {
    const { readAhead, pace } = this.#batch;
    if (readAhead && !this.source.ended) this.#limit = readAhead.limit(this.count, pace);
    this.source.read();
  }

  accept(item: unknown): void {
    const batch = this.#batch;
    const task = new Task(this.count++, item);
    try {
      const found = batch.journal?.find(item, task.index);
      const isArray = this.source.array !== undefined;
      // A journal has just taken the item's value, and the result has to be of that.
      if (!found) capture(task, batch.options, this.#lanes, isArray && !batch.journal, batch.scheduler.step);
      if (batch.readAhead && !isArray) {
        task.bytes ||= weigh(item);
        batch.readAhead.read(task);
      }
      if (found) batch.reuse(task, found.value);
      else batch.queue.add(task);
    } catch (reason) {
      batch.cancel({ reason });
    }
  }

  /** Called when items have come in the background, or the source has ended there, or reading may go on. */
  advance(): void {
    this.#batch.advance();
  }
}
