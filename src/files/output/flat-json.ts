import { escapeControls } from '../../display/text/escapes.js';
import { isPlainObject } from './json.js';
import { numberJson } from './number-json.js';

/** An object with more fields than this is probably a dictionary, whose names will not come again. */
const MAX_FIELDS = 64;
/** Matches every character that `JSON.stringify` or `escapeControls` may escape. */
const MAY_NEED_ESCAPES = /[^ !#-[\]-~\xa0-\u2027\u202a-\ud7ff\ue000-\uffff]/;

/** The latest name at each position, and the text that goes before its value. */
const labels: { readonly name: string; readonly text: string }[] = [];

const quote = (text: string): string =>
  MAY_NEED_ESCAPES.test(text) ? escapeControls(JSON.stringify(text)) : `"${text}"`;

function scalarJson(value: unknown): string | undefined {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'number') return Number.isFinite(value) ? numberJson(value) : undefined;
  return typeof value === 'boolean' || value === null ? `${value}` : undefined;
}

function labelOf(name: string, position: number): string {
  if (position === labels.length || labels[position].name !== name)
    labels[position] = { name, text: [position === 0 ? '{' : ',', quote(name), ':'].join('') };
  return labels[position].text;
}

/**
 * The JSON of a plain object that holds only strings, finite numbers, booleans and `null`, with its controls escaped.
 * Returns `undefined` for any other value.
 *
 * Most items and results are such objects, with the same names each time. Joining their few parts takes about half as
 * long as `JSON.stringify` and a search for controls do.
 */
export function flatJson(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null || !isPlainObject(value)) return undefined;
  let json = '';
  let position = 0;
  for (const name in value) {
    // biome-ignore lint/suspicious/noPrototypeBuiltins: V8 removes this form of the check from a `for in` loop.
    if (!Object.prototype.hasOwnProperty.call(value, name)) continue;
    const field = scalarJson((value as Record<string, unknown>)[name]);
    if (field === undefined || position === MAX_FIELDS) return undefined;
    json += labelOf(name, position++) + field;
  }
  return position === 0 ? '{}' : `${json}}`;
}
