import { cut } from '../text/cells.js';
import { reasonOf } from '../text/describe.js';
import { stripAnsi } from '../text/escapes.js';
import { plural } from '../text/numbers.js';

/** One item's failure, after its last attempt. */
export class TaskError<Item = unknown> extends Error {
  static {
    TaskError.prototype.name = 'TaskError';
  }

  /** The item's place in the input, from 0. */
  readonly index: number;
  readonly item: Item;
  readonly attempts: number;
  readonly kind: 'threw' | 'timeout' | 'crashed' | 'uncloneable';
  /** What the worker threw, with its name, fields and stack; or what ended the attempt. */
  declare readonly cause: unknown;

  /** @internal */
  constructor(
    details: Pick<TaskError<Item>, 'index' | 'item' | 'attempts' | 'kind' | 'cause'>,
    label: string,
  ) {
    const { index, attempts, cause } = details;
    const name = label === `#${index}` ? '' : ` (${JSON.stringify(stripAnsi(cut(label, 200, '...')))})`;
    const tries = attempts > 1 ? ` after ${attempts} attempts` : '';
    super(`Item ${index}${name} failed${tries}: ${describeFailure(details)}`, { cause });
    this.index = index;
    this.item = details.item;
    this.attempts = attempts;
    this.kind = details.kind;
  }
}

export function describeFailure({ kind, cause }: Pick<TaskError, 'kind' | 'cause'>): string {
  if (kind === 'crashed') return `its thread died: ${reasonOf(cause)}`;
  return kind === 'uncloneable' ? `it cannot pass between threads: ${reasonOf(cause)}` : reasonOf(cause);
}

/** The failures of a `map`, with the results that it did get. */
export class BatchError<Item = unknown, Result = unknown> extends AggregateError {
  static {
    BatchError.prototype.name = 'BatchError';
  }

  /** In input order. */
  declare readonly errors: TaskError<Item>[];
  /** In input order, with `undefined` for each item that failed or did not finish. */
  readonly results: (Result | undefined)[];

  /** @internal */
  constructor(errors: TaskError<Item>[], results: (Result | undefined)[]) {
    const others = errors.length > 1 ? ` (and ${plural(errors.length - 1, 'other failure')})` : '';
    super(errors, errors[0].message + others);
    this.results = results;
  }
}
