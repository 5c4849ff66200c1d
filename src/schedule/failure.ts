import { type Frame, framesOf, fullPlace, mostTelling, shortPlace, userFramesOf } from '../base/frames.js';
import { isError, reasonOf } from '../display/text/describe.js';
import type { ErrorFields } from '../files/output/formatter.js';

/** How an attempt failed. A `TaskError` has these fields. */
export interface FailedAttempt {
  readonly kind: 'threw' | 'timeout' | 'crashed' | 'uncloneable';
  readonly cause: unknown;
}

/** One link of a chain of causes, as JSON. */
interface CauseFields {
  readonly message: string;
  readonly name: string | null;
  readonly code: unknown;
  readonly cause?: CauseFields;
}

/** A chain of causes is followed this far. */
const MAX_CAUSES = 8;

/** What lies behind an error. A connection that failed on each of a host's addresses has `errors` and no message. */
function causeOf(error: unknown): unknown {
  if (!isError(error)) return undefined;
  return (
    error.cause ??
    (error instanceof AggregateError && Array.isArray(error.errors) ? error.errors[0] : undefined)
  );
}

/** The thrown value, followed by its causes. */
function chainOf(thrown: unknown): unknown[] {
  const chain = [thrown];
  try {
    for (let next = causeOf(thrown); next !== undefined && !chain.includes(next); next = causeOf(next))
      if (chain.push(next) === MAX_CAUSES) break;
  } catch {
    // A getter has thrown.
  }
  return chain;
}

/** The reason without its causes, as it stands in a `TaskError`'s message and in results. */
export function describeFailure({ kind, cause }: FailedAttempt): string {
  if (kind === 'crashed')
    return `its ${Object(cause).signal ? 'process' : 'thread'} died: ${reasonOf(cause)}`;
  return kind === 'uncloneable' ? `it cannot pass between threads: ${reasonOf(cause)}` : reasonOf(cause);
}

/**
 * A failure as rows and summaries show it. The `reason` has the chain of causes, such as `fetch failed: read
 * ECONNRESET`, and the `place` is in the user's code, such as `resize.mjs:7`.
 */
export function explainFailure(failure: FailedAttempt): { reason: string; place: string | undefined } {
  let reason = describeFailure(failure);
  for (const cause of chainOf(failure.cause).slice(1)) {
    const text = isError(cause) && !cause.message ? '' : reasonOf(cause);
    // An error often quotes its cause already.
    if (!reason.includes(text)) reason += `: ${text}`;
  }
  const frame = mostTelling(framesOfFailure(failure));
  return { reason, place: frame && shortPlace(frame) };
}

/** The frames of the first error in the chain that has any in the user's code. */
export function framesOfFailure({ cause }: FailedAttempt): Frame[] {
  const stacks = chainOf(cause).map((link) => userFramesOf(isError(link) && link.stack));
  return stacks.find((frames) => frames.length > 0) ?? [];
}

/** The `file:line:column` of the innermost call outside Node, for a task that threw or timed out. */
export function placeOf({ kind, cause }: FailedAttempt): string | null {
  const [frame] = (kind === 'threw' || kind === 'timeout') && isError(cause) ? framesOf(cause.stack) : [];
  return frame ? fullPlace(frame) : null;
}

/** A thrown value and its causes, as JSON. */
export function causeFields(thrown: unknown): CauseFields | undefined {
  return chainOf(thrown).reduceRight<CauseFields | undefined>((cause, link) => {
    const { name = null, code = null } = isError(link) ? (link as NodeJS.ErrnoException) : {};
    const fields = { message: reasonOf(link), name, code };
    return cause ? { ...fields, cause } : fields;
  }, undefined);
}

/** The `error` of a result line. */
export function errorFields(failure: FailedAttempt & { readonly attempts: number }): ErrorFields {
  const { kind, attempts } = failure;
  const { name, code, cause } = causeFields(failure.cause) as CauseFields;
  const fields = { kind, message: describeFailure(failure), name, code, at: placeOf(failure), attempts };
  return cause ? { ...fields, cause } : fields;
}
