// What a pool tells a board beyond the fields of its jobs. All the text is as the user's code gave it.

/** Something about a task that its own reports do not tell. */
export interface TaskNote {
  /**
   * - `starting`: its worker is not ready yet.
   * - `quick`: its lane runs items too quickly for their time to be read, and the text counts them instead.
   * - `retry`: an earlier attempt has failed.
   * - `slow`: it may be stuck.
   * - `failed`: the text is the place in the code.
   */
  readonly kind: 'starting' | 'quick' | 'retry' | 'slow' | 'failed';
  readonly text: string;
}

/** A task that may be stuck, for the outputs that have no rows. */
export interface SlowNotice {
  /** The id of its row. */
  readonly id: number;
  readonly index: number;
  readonly label: string;
  readonly elapsedMs: number;
  /** Such as `in validateEmail (check.mjs:2)`. */
  readonly where: string | undefined;
  /** The place as `file:line:column`. */
  readonly at: string | undefined;
}

export interface ItemFailure {
  readonly index: number;
  readonly label: string;
  readonly reason: string;
  readonly place?: string | undefined;
  /** The standard error of a failed command. */
  readonly stderr?: string | undefined;
}

/** Failures with the same reason. */
export interface FailureGroup<Failure = ItemFailure> {
  count: number;
  reason: string;
  readonly place: string | undefined;
  /** The first few in the input. */
  first: readonly Failure[];
}

/** A batch, as its total shows it. */
export interface BatchFacts {
  /** Why it does not go at full speed, such as `paused`. */
  readonly state: string | undefined;
  readonly running: number;
  readonly failed: number;
  readonly retried: number;
  readonly reused: number;
  /** Set if the `reused` items are those of an output that is resumed, and not of a journal. */
  readonly resumed: { readonly failed: number } | undefined;
  readonly counters: Readonly<Record<string, number>>;
  readonly resultsIn: string | undefined;
  /** The largest groups first. They may not cover every failure. */
  failures(): readonly FailureGroup[];
}
