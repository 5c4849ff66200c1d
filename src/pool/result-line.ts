import { fileURLToPath } from 'node:url';
import { isError } from '../display/text/describe.js';
import { type ErrorFields, type ResultFormatter, resultFormatter } from '../files/output/formatter.js';
import { describeFailure, type TaskError } from '../schedule/errors.js';
import type { Outcome } from './types.js';

/** The `file:line:column` of the innermost call that is not in Node itself. */
function throwSite(stack = ''): string | null {
  const site = /^ +at (?:.*? \()?((?:file:|\/|[A-Z]:\\).*:\d+:\d+)\)?$/m.exec(stack)?.[1] ?? null;
  return site?.startsWith('file:///') ? fileURLToPath(site) : site;
}

function errorFields(error: TaskError): ErrorFields {
  const { kind, attempts, cause } = error;
  const { name = null, code = null, stack } = isError(cause) ? (cause as NodeJS.ErrnoException) : {};
  const at = kind === 'threw' ? throwSite(stack) : null;
  return { kind, message: describeFailure(error), name, code, at, attempts };
}

/** Formats an outcome on this thread: a failure, or a success that its worker has not formatted. */
export function formatOutcome(formatter: ResultFormatter, outcome: Outcome): string | Uint8Array {
  const item = formatter.prepare(outcome.item);
  return outcome.ok
    ? formatter.format(outcome.index, item, outcome.value)
    : formatter.formatFailure(outcome.index, item, errorFields(outcome.error));
}

/** An outcome as one line of JSON. */
export const resultLine = (outcome: Outcome): string =>
  formatOutcome(resultFormatter({ format: 'jsonl' }), outcome) as string;
