import type { Transferable } from 'node:worker_threads';
import { defaultLabel } from '../wire/messages.js';

/**
 * An item, and the attempt at it that is next or under way.
 *
 * It is a class because V8 learns where to put a literal from the first ones. These wait long, for threads to start,
 * so all later ones would go straight to its old generation.
 */
export class Task {
  /** Its place in the input. */
  readonly index: number;
  /** As the caller gave it. */
  readonly item: unknown;
  attempt = 1;
  /** The item as it was when it was read. Each attempt gets a copy of this. */
  snapshot: unknown;
  /** Why it could not be copied, until it is its turn to fail. */
  refusal: { cause: unknown } | undefined;
  /** Roughly the memory that having read it takes. */
  bytes = 0;
  /** Where the caller has its own. */
  label: string | undefined;
  /** The parts of it that move. */
  moved: readonly Transferable[] | undefined;

  constructor(index: number, item: unknown) {
    this.index = index;
    this.item = this.snapshot = item;
  }
}

/** An item's name in errors and figures. */
export function labelOf({ label, item, index }: Task): string {
  return label ?? defaultLabel(item, index);
}
