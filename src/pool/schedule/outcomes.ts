import { check } from '../../base/check.js';
import type { Journal } from '../../journal/journal.js';
import { unpackError } from '../../wire/errors.js';
import { type Failure, labelOf, type Note, type Order, type Report } from '../../wire/messages.js';
import { describeFailure, TaskError } from '../errors.js';
import { aDelay, type RunOptions } from '../options.js';
import type { Stats } from '../stats.js';
import type { PoolView, Tally } from '../view.js';
import type { Span } from './backlog.js';

/** Where a run's outcomes go. Each item reaches it at most once, in any order. */
export interface Sink {
  /** How many outcomes the caller has taken. Where it is given, reading stays a bounded way ahead of it. */
  readonly taken?: number;
  succeeded(start: number, items: readonly unknown[], values: readonly unknown[]): void;
  failed(error: TaskError): void;
}

interface Destinations {
  readonly options: RunOptions;
  readonly sink: Sink;
  readonly journal: Journal | undefined;
  readonly tally: Tally;
  readonly stats: Stats;
  readonly view: PoolView;
  retry(span: Span, delay: number): void;
}

/** Takes the items `from` up to `to` of a report to all that want them: journal, counts, board and caller. */
export function settle(to: Destinations, order: Order, report: Report, [from, end]: [number, number]): void {
  const succeed = (first: number, last: number): void => {
    if (first === last) return;
    const whole = last - first === order.items.length;
    const items = whole ? order.items : order.items.slice(first, last);
    const values = whole ? report.values : report.values.slice(first - report.from, last - report.from);
    to.journal?.append(order.start + first, items, values);
    to.tally.succeeded += values.length;
    to.stats.completed += values.length;
    to.sink.succeeded(order.start + first, items, values);
  };

  let next = from;
  for (const note of report.notes) {
    if (note.position < from || note.position >= end) continue;
    const label = labelOf(order, note.position);
    to.stats.addAttempt({ index: order.start + note.position, label, ms: note.ms });
    if (note.failure) {
      succeed(next, note.position);
      fail(to, order, note, note.failure);
      next = note.position + 1;
    } else to.view.finished(label, note);
  }
  succeed(next, end);
}

function fail(to: Destinations, order: Order, note: Note, { kind, cause }: Failure): void {
  const { retries = 0, retryDelay = 0 } = to.options;
  const { attempt } = order;
  const index = order.start + note.position;
  const item = order.items[note.position];

  // What could not be cloned once cannot be the next time.
  if (attempt <= retries && kind !== 'uncloneable') {
    const delay = typeof retryDelay === 'function' ? retryDelay(attempt) : retryDelay;
    check('retryDelay()', delay, aDelay);
    to.retry({ start: index, items: [item], attempt: attempt + 1 }, delay);
    return;
  }

  const label = labelOf(order, note.position);
  const error = new TaskError({ index, item, attempts: attempt, kind, cause: unpackError(cause) }, label);
  to.tally.failed++;
  to.stats.failed++;
  to.view.finished(label, note, describeFailure(error));
  to.sink.failed(error);
}
