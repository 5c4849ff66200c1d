import { check } from '../base/check.js';
import { toText } from '../display/text/describe.js';
import type { Lanes } from '../engines/engine.js';
import { CHUNK_BYTES } from '../wire/limits.js';
import type { Failure } from '../wire/messages.js';
import { movedWith } from '../wire/moved.js';
import { isScalar, pack, sizeOf } from '../wire/pack.js';
import { PackedValue } from '../wire/packed-value.js';
import { unpack } from '../wire/unpack.js';
import type { BatchOptions } from './options.js';
import type { Task } from './task.js';

/** A snapshot of more bytes than this takes too long to unpack just for a look. */
const PEEK_BYTES = 256 * 1024;

const uncloneable = (cause: unknown): Failure => ({ kind: 'uncloneable', cause: { value: cause } });

/** Calls the caller's `label` and `transfer` for an item that has just been read. Throws what they throw. */
export function describeItem(task: Task, { label, transfer }: BatchOptions, { copies, remote }: Lanes): void {
  if (label) task.label = toText(label(task.item, task.index));
  // A record has nothing to transfer, and asking for its item would parse it.
  if (!copies || task.syntax) return;
  const { item } = task;
  // `run` takes the list itself, and a batch takes a function.
  const parts = typeof transfer === 'function' ? transfer(item) : (transfer ?? movedWith(item));
  if (parts !== undefined) check('transfer()', parts, ['an array', Array.isArray]);
  if (parts?.length && !remote) task.transfer = parts;
}

/** Whether the caller could still change the item, so that the task needs a snapshot. */
export function needsSnapshot({ snapshot }: Task, { copies }: Lanes): boolean {
  return copies && !isScalar(snapshot);
}

/** Packs an item, because its source may change or reuse it as soon as it has given it. Every attempt sends these bytes. */
export function takeSnapshot(task: Task): void {
  try {
    task.snapshot = pack(task.item, task.transfer);
  } catch (cause) {
    task.rejection = uncloneable(cause);
  }
  task.bytes = sizeOf(task.snapshot);
}

/** The item as it was when it was read, to name it by. Undefined if it is large, or if parts of it are transferred. */
export function peekSnapshot({ snapshot, transfer }: Task): unknown {
  if (!(snapshot instanceof PackedValue)) return snapshot;
  return transfer || snapshot.end - snapshot.start > PEEK_BYTES ? undefined : unpack(snapshot);
}

/** Gathers the items of one chunk. Each is packed separately, as each would be copied separately in a plain loop. */
export class ItemPacker {
  readonly items: unknown[] = [];
  /** Roughly the size of the items. */
  bytes = 0;
  readonly #lanes: Lanes;

  constructor(lanes: Lanes) {
    this.#lanes = lanes;
  }

  /** Whether the chunk should take no further item. */
  get full(): boolean {
    return this.bytes >= CHUNK_BYTES;
  }

  /** Adds the task's item, or returns why it cannot be sent. */
  add(task: Task): Failure | undefined {
    try {
      this.items.push(this.#copy(task));
      return undefined;
    } catch (cause) {
      return uncloneable(cause);
    }
  }

  #copy({ snapshot, transfer }: Task): unknown {
    if (isScalar(snapshot) && !transfer) {
      this.bytes += sizeOf(snapshot);
      return snapshot;
    }
    const packed = snapshot instanceof PackedValue ? snapshot.forSending() : pack(snapshot, transfer);
    this.bytes += packed.size;
    // A cluster has its own encoding, which other versions of this package can read.
    return this.#lanes.remote ? unpack(packed) : packed;
  }
}
