import type { Transferable } from 'node:worker_threads';
import { defaultLabel } from '../wire/messages.js';

/** An item, and the attempt at it that is next or under way. */
export interface Task {
  /** Its place in the input. */
  readonly index: number;
  /** As the caller gave it. */
  readonly item: unknown;
  attempt: number;
  /** The item as it was when it was read. Each attempt gets a copy of this. */
  snapshot: unknown;
  /** Roughly the memory that having read it takes. */
  bytes: number;
  /** Where the caller has its own. */
  label: string | undefined;
  /** The parts of it that move. */
  moved: readonly Transferable[] | undefined;
}

export function createTask(index: number, item: unknown): Task {
  return { index, item, attempt: 1, snapshot: item, bytes: 0, label: undefined, moved: undefined };
}

/** An item's name in errors and figures. */
export function labelOf({ label, item, index }: Task): string {
  return label ?? defaultLabel(item, index);
}

/** Stands in for the snapshot of an item that could not be copied, until it is that item's turn to fail. */
export class Uncloneable {
  readonly cause: unknown;

  constructor(cause: unknown) {
    this.cause = cause;
  }
}
