import { types } from 'node:util';
import { escapeControls } from '../../display/text/escapes.js';
import { toJson } from './json.js';
import type { Output } from './outputs.js';
import { RowFormatter, type TableOutputSyntax } from './row.js';

export { isPlainData } from './json.js';

/** How results are written. It is plain data, so that it can be sent to the workers. */
export type OutputSyntax = { readonly format: 'jsonl' | 'json' | 'records' | 'raw' } | TableOutputSyntax;

/** A failure as a result line shows it. */
export interface ErrorFields {
  readonly kind: string;
  readonly message: string;
  readonly name: string | null;
  readonly code: unknown;
  readonly at: string | null;
  readonly attempts: number;
  /** The chain of causes, if the error has any. */
  readonly cause?: object;
}

/** Turns results into output. An output depends on no earlier call, so any worker can format any item. */
export interface ResultFormatter<Prepared = unknown> {
  /** Called before the worker function, which may change its item. */
  prepare(item: unknown, isPlain?: boolean): Prepared;
  /** The output for a success. `value` is a structured copy, unless it `isPlain`, as `isPlainData` has found. */
  format(index: number, prepared: Prepared, value: unknown, isPlain?: boolean): Output;
  /** The output for a failure. It is empty in a format that has no place for failures. */
  formatFailure(index: number, prepared: Prepared, error: ErrorFields): Output;
  /**
   * Like `format`, for a value that is JSON text already. Only the formats that write JSON have it.
   */
  formatJson?(index: number, prepared: Prepared, json: string): string;
}

/** An item as it stands in a line of JSON. A bigint in it was read from bare digits, and keeps them. */
const itemJson = (item: unknown, isPlain?: boolean): string => toJson(item, 'digits', isPlain);

/** The line of JSON for one outcome. `result` is the JSON of the value or the error. */
function outcomeLine(index: number, item: string, ok: boolean, result: string): string {
  const label = ok ? ',"ok":true,"value":' : ',"ok":false,"error":';
  return escapeControls(`{"index":${index},"item":${item}${label}${result}}\n`);
}

const jsonLines: ResultFormatter<string> = {
  prepare: itemJson,
  format: (index, item, value, isPlain) => outcomeLine(index, item, true, toJson(value, 'string', isPlain)),
  formatFailure: (index, item, error) => outcomeLine(index, item, false, toJson(error)),
  formatJson: (index, item, json) => outcomeLine(index, item, true, json),
};

const records: ResultFormatter<undefined> = {
  prepare: () => undefined,
  format(_index, _item, value, isPlain) {
    if (value === undefined || value === null) return '';
    let lines = '';
    for (const record of Array.isArray(value) ? value : [value])
      lines += `${toJson(record, 'digits', isPlain)}\n`;
    return escapeControls(lines);
  },
  formatFailure: () => '',
};

const raw: ResultFormatter<undefined> = {
  prepare: () => undefined,
  formatFailure: () => '',
  format(_index, _item, value) {
    if (value === undefined || value === null) return '';
    if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
    if (typeof value === 'string') return value.endsWith('\n') ? value : `${value}\n`;
    return types.isAnyArrayBuffer(value) ? new Uint8Array(value) : `${toJson(value)}\n`;
  },
};

/** Make one formatter and use it for many results. */
export function resultFormatter(syntax: OutputSyntax): ResultFormatter {
  if (syntax.format === 'csv') return new RowFormatter(syntax);
  // The main thread joins the lines of `json` into an array.
  return { jsonl: jsonLines, json: jsonLines, records, raw }[syntax.format];
}
