import { inspect } from 'node:util';
import { isMainThread } from 'node:worker_threads';
import { cut } from '../display/text/cells.js';
import { stripAnsi } from '../display/text/escapes.js';
import { plural } from '../display/text/numbers.js';
import { causeFields, describeFailure, explainFailure, framesOfFailure, placeOf } from './failure.js';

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

  /** What `JSON.stringify` writes: the fields, the message, and the chain of causes. */
  toJSON(): object {
    const { name, message, cause } = this;
    return { ...this, name, message, at: placeOf(this), cause: causeFields(cause) };
  }
}

TaskError.prototype.name = 'TaskError';

/** A printed `BatchError` shows this many frames, and cuts its lines to this many columns. */
const SHOWN = { frames: 5, columns: 160 };

let isWatchingUncaught = false;

/** The failures of a `map`, with the results of the items that succeeded. */
export class BatchError<Item = unknown, Result = unknown> extends AggregateError {
  /** The failures, in input order. */
  declare readonly errors: TaskError<Item>[];
  /** The results in input order, with `undefined` for each item that failed or did not finish. */
  declare readonly results: (Result | undefined)[];

  /** @internal */
  constructor(
    errors: TaskError<Item>[],
    results: (Result | undefined)[],
    stopped: boolean,
    failed = errors.length,
  ) {
    const others = failed > 1 ? ` (and ${plural(failed - 1, 'other failure')})` : '';
    super([], errors[0].message + others);
    // Node prints an uncaught error's fields whole, whatever its class says, but it does not call getters.
    Object.defineProperties(this, { errors: accessor(errors, false), results: accessor(results, true) });
    this.stack = summarize(this, stopped);
    // A thread's uncaught error goes to its parent, which may need the fields.
    if (isMainThread && !isWatchingUncaught) process.on('uncaughtExceptionMonitor', hideFieldsAtExit);
    isWatchingUncaught = true;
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

/** The message, the first failure's reason and frames, and what to do. The board has already listed the others. */
function summarize({ message, errors: [first] }: BatchError, stopped: boolean): string {
  const { reason } = explainFailure(first);
  const lines = [
    `BatchError: ${message.split('\n')[0]}`,
    ...(reason === describeFailure(first) ? [] : [`  ${reason.split('\n')[0]}`]),
    ...framesOfFailure(first)
      .slice(0, SHOWN.frames)
      .map(({ text }) => text),
    stopped
      ? 'The first failure stopped the batch. With `stopOnError: false` the other items run too.'
      : 'The other items have run, as `stopOnError` is false.',
    'Catch this error to read `errors` and the finished `results`.',
  ];
  return lines.map((line) => cut(line, SHOWN.columns, '...')).join('\n');
}

/** Node prints an uncaught error's fields after the `exit` event, when no code can need them any more. */
function hideFieldsAtExit(error: Error): void {
  if (!(error instanceof BatchError) || process.listenerCount('uncaughtException') > 0) return;
  process.once('exit', () => {
    for (const name of ['errors', 'results']) Reflect.deleteProperty(error, name);
  });
}
