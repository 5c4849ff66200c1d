import { inspect } from 'node:util';
import { cut } from '../display/text/cells.js';
import { isError, reasonOf } from '../display/text/describe.js';
import { stripAnsi } from '../display/text/escapes.js';
import { plural } from '../display/text/numbers.js';

/** One item's failure, after its last attempt. */
export class TaskError<Item = unknown> extends Error {
  /** The item's place in the input, from 0. */
  readonly index: number;
  /** The item that failed. */
  readonly item: Item;
  /** How many attempts were made. */
  readonly attempts: number;
  /** How the last attempt failed. */
  readonly kind: 'threw' | 'timeout' | 'crashed' | 'uncloneable';
  /** What the worker threw, with its name, fields and stack, or else what ended the attempt. */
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

TaskError.prototype.name = 'TaskError';

export function describeFailure({ kind, cause }: Pick<TaskError, 'kind' | 'cause'>): string {
  if (kind === 'crashed')
    return `its ${Object(cause).signal ? 'process' : 'thread'} died: ${reasonOf(cause)}`;
  return kind === 'uncloneable' ? `it cannot pass between threads: ${reasonOf(cause)}` : reasonOf(cause);
}

/** A printed `BatchError` shows this many causes, each cut to this many lines of this many columns. */
const SHOWN = { causes: 3, lines: 5, columns: 160 };
/** A line of a stack, unless it is in Node or in the loop that calls workers. */
const WORKERS_FRAME = /^ +at (?!.*(?:node:internal|thread\.cjs))/;

/** The failures of a `map`, with the results of the items that succeeded. */
export class BatchError<Item = unknown, Result = unknown> extends AggregateError {
  /** The failures, in input order. */
  declare readonly errors: TaskError<Item>[];
  /** The results in input order, with `undefined` for each item that failed or did not finish. */
  declare readonly results: (Result | undefined)[];

  /** @internal */
  constructor(errors: TaskError<Item>[], results: (Result | undefined)[], stopped: boolean) {
    const others = errors.length > 1 ? ` (and ${plural(errors.length - 1, 'other failure')})` : '';
    super([], errors[0].message + others);
    // Node prints an uncaught error's fields whole, whatever its class says, but it does not call getters.
    Object.defineProperties(this, { errors: accessor(errors, false), results: accessor(results, true) });
    this.stack = summarize(this, stopped);
  }

  /** @internal */
  [inspect.custom](): string {
    return `${this.stack}`;
  }
}

BatchError.prototype.name = 'BatchError';

function accessor(value: unknown, enumerable: boolean): PropertyDescriptor {
  const set = (next: unknown): void => {
    value = next;
  };
  return { get: () => value, set, enumerable, configurable: true };
}

/** The message, the first causes with their stacks, and what to do about the rest: it fits on a screen. */
function summarize({ message, errors }: BatchError, stopped: boolean): string {
  const fit = (line: string): string => cut(line, SHOWN.columns, '...');
  const causes = errors.slice(0, SHOWN.causes).flatMap(({ message, cause }) => {
    const stack = isError(cause)
      ? `${cause.stack}`.split('\n').filter((line) => WORKERS_FRAME.test(line))
      : [];
    return [`  ${message.split('\n')[0]}`, ...stack].slice(0, SHOWN.lines);
  });
  const advice = stopped
    ? 'The first failure stopped the batch. With `stopOnError: false` the other items run too.'
    : 'The other items have run, as `stopOnError` is false.';
  const more = 'Catch this error to read all of its `errors`, and the `results` that there are.';
  return [`BatchError: ${message.split('\n')[0]}`, ...causes, advice, more].map(fit).join('\n');
}
