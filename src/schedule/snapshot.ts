import type { Transferable } from 'node:worker_threads';
import { check } from '../base/check.js';
import type { Lanes } from '../engines/engine.js';
import { toText } from '../text/describe.js';
import { Copier, isScalar, movedWith } from '../wire/copy.js';
import { CHUNK_BYTES } from '../wire/limits.js';
import type { ChunkData, Failure } from '../wire/messages.js';
import type { BatchOptions } from './options.js';
import type { Task } from './task.js';

/** For very quick tasks, garbage collection costs more than the work. Few objects in flight keep it cheap. */
const QUICK_TASK_MS = 0.01;
const QUICK_CHUNK_OBJECTS = 1024;

const uncloneable = (cause: unknown): Failure => ({ kind: 'uncloneable', cause: { value: cause } });

/** Calls the caller's `label` and `transfer` for an item that has just been read. Throws what they throw. */
export function describeItem(task: Task, { label, transfer }: BatchOptions, { copies, remote }: Lanes): void {
  const { item, index } = task;
  if (label) task.label = toText(label(item, index));
  if (!copies) return;
  // `run` takes the list itself, and a batch takes a function.
  const parts = typeof transfer === 'function' ? transfer(item) : (transfer ?? movedWith(item));
  if (parts !== undefined) check('transfer()', parts, ['an array', Array.isArray]);
  if (parts?.length && !remote) task.transfer = parts;
}

/** Whether the caller could still change the item, so that the task needs a snapshot. */
export function needsSnapshot({ snapshot }: Task, { copies }: Lanes): boolean {
  return copies && !isScalar(snapshot);
}

/** Copies an item, because its source may change or reuse it as soon as it has given it. */
export function takeSnapshot(task: Task): void {
  const copier = new Copier();
  try {
    task.snapshot = copier.copy(task.item, task.transfer);
  } catch (cause) {
    task.rejection = uncloneable(cause);
  }
  task.bytes = copier.bytes;
}

/** Gathers the items of one chunk. Each is copied separately, as it would be in a plain loop. */
export class ItemPacker {
  readonly #items: unknown[] = [];
  readonly #copier: Copier | undefined;
  readonly #objectLimit: number;

  /** `taskMs` is the time that a task is expected to take. */
  constructor({ copies }: Lanes, taskMs: number) {
    this.#copier = copies ? new Copier() : undefined;
    this.#objectLimit = taskMs < QUICK_TASK_MS ? QUICK_CHUNK_OBJECTS : Infinity;
  }

  /** Roughly the size of the copies. */
  get bytes(): number {
    return this.#copier?.bytes ?? 0;
  }

  /** Whether the chunk should take no further item. */
  get full(): boolean {
    const copier = this.#copier;
    return copier !== undefined && (copier.bytes >= CHUNK_BYTES || copier.objects >= this.#objectLimit);
  }

  /** What is to be transferred with the items. */
  get transfer(): readonly Transferable[] | undefined {
    return this.#copier?.transfer;
  }

  /** Adds the task's item, or returns why it cannot be sent. */
  add(task: Task): Failure | undefined {
    try {
      this.#items.push(this.#copier ? this.#copier.copy(task.snapshot, task.transfer) : task.item);
      return undefined;
    } catch (cause) {
      return uncloneable(cause);
    }
  }

  /** The fields of the chunk's data that carry the items. */
  finish(): Pick<ChunkData, 'items' | 'buffers'> {
    const buffers = this.#copier?.buffers;
    return buffers ? { items: this.#items, buffers } : { items: this.#items };
  }
}
