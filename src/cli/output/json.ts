import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import type { Outcome } from '../../pool/types.js';
import { describeFailure, type TaskError } from '../../schedule/errors.js';
import { isError } from '../../text/describe.js';
import { escapeControls } from '../../text/escapes.js';

/** A stand-in for what JSON would drop, refuse or write as `{}`. docs/cli.md lists them. */
export function toPlain(value: unknown): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return `${value}`;
  if (typeof value !== 'object' || value === null) return value ?? null;
  if (ArrayBuffer.isView(value))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
  if (types.isAnyArrayBuffer(value)) return Buffer.from(value).toString('base64');
  if (types.isMap(value) || types.isSet(value)) return [...value];
  if (types.isRegExp(value)) return `${value}`;
  return isError(value) ? { name: value.name, message: value.message } : value;
}

export function toJson(root: unknown): string {
  if (typeof root !== 'object') return JSON.stringify(toPlain(root));
  const open: { value: unknown; plain: unknown }[] = [];
  return JSON.stringify(root, function (this: Record<string, unknown>, key: string, converted: unknown) {
    const value = this[key];
    if (types.isDate(value)) return converted;
    const plain = toPlain(value);
    if (typeof plain !== 'object') return plain;
    while (open.length > 0 && open.at(-1)?.plain !== this) open.pop();
    if (open.some((outer) => outer.value === value)) return '[Circular]';
    open.push({ value, plain });
    return plain;
  });
}

/** The `file:line:column` of the innermost call that is not in Node itself. */
function placeOf(stack = ''): string | null {
  const place = /^ +at (?:.*? \()?((?:file:|\/|[A-Z]:\\).*:\d+:\d+)\)?$/m.exec(stack)?.[1] ?? null;
  return place?.startsWith('file:///') ? fileURLToPath(place) : place;
}

function describe(error: TaskError): object {
  const { kind, attempts, cause } = error;
  const { name = null, code = null, stack } = isError(cause) ? (cause as NodeJS.ErrnoException) : {};
  const at = kind === 'threw' ? placeOf(stack) : null;
  return { kind, message: describeFailure(error), name, code, at, attempts };
}

/** An outcome as one line of JSON. */
export function resultLine(outcome: Outcome): string {
  const { index, item, ok } = outcome;
  const result = ok ? `"value":${toJson(outcome.value)}` : `"error":${toJson(describe(outcome.error))}`;
  return `${escapeControls(`{"index":${index},"item":${toJson(item)},"ok":${ok},${result}}`)}\n`;
}
