import { type ResultFormatter, resultFormatter } from '../files/output/formatter.js';
import type { Output } from '../files/output/outputs.js';
import { errorFields } from '../schedule/failure.js';
import type { Outcome } from './types.js';

/** Formats an outcome on this thread: a failure, or a success that its worker has not formatted. */
export function formatOutcome(formatter: ResultFormatter, outcome: Outcome): Output {
  const item = formatter.prepare(outcome.item);
  return outcome.ok
    ? formatter.format(outcome.index, item, outcome.value)
    : formatter.formatFailure(outcome.index, item, errorFields(outcome.error));
}

/** An outcome as one line of JSON. */
export const resultLine = (outcome: Outcome): string =>
  formatOutcome(resultFormatter({ format: 'jsonl' }), outcome) as string;
