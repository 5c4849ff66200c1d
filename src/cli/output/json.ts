import { fileURLToPath } from 'node:url';
import { isError } from '../../display/text/describe.js';
import { escapedJson, outcomeLine } from '../../files/output/formatter.js';
import type { Outcome } from '../../pool/types.js';
import { describeFailure, type TaskError } from '../../schedule/errors.js';
import type { OutputFormat } from './format.js';

/** The `file:line:column` of the innermost call that is not in Node itself. */
function throwSite(stack = ''): string | null {
  const site = /^ +at (?:.*? \()?((?:file:|\/|[A-Z]:\\).*:\d+:\d+)\)?$/m.exec(stack)?.[1] ?? null;
  return site?.startsWith('file:///') ? fileURLToPath(site) : site;
}

function errorFields(error: TaskError): object {
  const { kind, attempts, cause } = error;
  const { name = null, code = null, stack } = isError(cause) ? (cause as NodeJS.ErrnoException) : {};
  const at = kind === 'threw' ? throwSite(stack) : null;
  return { kind, message: describeFailure(error), name, code, at, attempts };
}

/** An outcome as one line of JSON. */
export function resultLine(outcome: Outcome): string {
  const result = escapedJson(outcome.ok ? outcome.value : errorFields(outcome.error));
  return outcomeLine(outcome.index, escapedJson(outcome.item), outcome.ok, result);
}

/** Joins result lines into one JSON array, with an entry on each line. */
export class JsonArrayFormat implements OutputFormat {
  readonly formatFailure = resultLine;
  /** The last lines wait until it is known whether a comma follows, so that only whole lines are written. */
  #lastLines: string | undefined;

  add(lines: string): string {
    const ready = this.#lastLines?.replaceAll('\n', ',\n') ?? '[\n';
    this.#lastLines = lines;
    return ready;
  }

  *end(): Generator<string> {
    yield this.#lastLines === undefined
      ? '[]\n'
      : `${this.#lastLines.slice(0, -1).replaceAll('\n', ',\n')}\n]\n`;
  }
}
