import type { Transferable } from 'node:worker_threads';
import type { RecordPlace, RecordSyntax } from '../files/records.js';
import { defaultLabel, type Failure } from '../wire/messages.js';

/** Why a record of a file cannot be parsed. Unless it `failsAlone`, the input ends before it. */
export interface ReadFailure {
  readonly error: Error;
  readonly failsAlone: boolean;
}

/**
 * An item, and its next or current attempt.
 *
 * It is a class and not an object literal because V8 allocates a literal where the first ones survived. The first
 * tasks wait a long time for threads to start, so all later ones would go straight to the old generation.
 */
export class Task {
  /** The item's position in the input. */
  readonly index: number;
  attempt = 1;
  /** The item as it was when it was read. Each attempt gets a copy of this. */
  snapshot: unknown;
  /** Set if the item cannot run, such as when it cannot be copied. The task fails when its turn comes. */
  rejection: Failure | undefined;
  /** Roughly the memory that the item takes because it has been read. */
  bytes = 0;
  /** The result of the caller's `label` option. */
  label: string | undefined;
  /** The parts of the item to transfer instead of copying. */
  transfer: readonly Transferable[] | undefined;
  readonly #item: unknown;

  constructor(index: number, item: unknown) {
    this.index = index;
    this.#item = this.snapshot = item;
  }

  /** The item as the caller gave it. */
  get item(): unknown {
    return this.#item;
  }

  /** Set if `snapshot` is the text of a record, which the worker is to parse. */
  get syntax(): RecordSyntax | undefined {
    return undefined;
  }

  /** Where the item's record starts, if it comes from a line of a file. */
  get place(): RecordPlace | undefined {
    return undefined;
  }

  /** Parses the item's record on this thread. */
  parse(): ReadFailure | undefined {
    return undefined;
  }
}

/** An item's name in errors and statistics. */
export function labelOf({ label, item, index }: Task): string {
  return label ?? defaultLabel(item, index);
}
