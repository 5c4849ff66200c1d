// `JSON.parse` rounds large integers and refuses Python's `NaN` and `Infinity`, and Node 20 does not show a reviver the
// source text. So such numbers go through it as marked strings.
import { LineError } from './errors.js';

/** Random, so that no string in a file starts with it. */
const MARK = `number${Math.random()}:`;
const MARKED_STRING = new RegExp(`"${MARK}([^"]+)"`, 'g');
/** Converting digits to a bigint and back takes more than linear time. */
const MAX_DIGITS = 10_000;
/** A string, a short number, or a character that starts neither. */
const ORDINARY = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d{1,15}(?:\.\d+)?(?![\d.eE])|[^"\dNI-]`;
/** A token before a colon takes the colon in, so that it stays a syntax error. */
const UNUSUAL = String.raw`(?:NaN|-?Infinity|-?\d[\d.eE+-]*)(?:\s*:)?`;
/** Ordinary text is skipped in runs, which are bounded to spare the stack of the regular expression. */
const TOKEN = new RegExp(`(?:${ORDINARY}){1,1000}|(${UNUSUAL})`, 'g');
const NOT_FINITE = /^(?:NaN|-?Infinity)$/;
const LARGE_INTEGER = /^-?[1-9]\d{15,}$/;

/**
 * Whether an integer keeps its digits as a number. It is not enough that a number can hold it: JavaScript holds the id
 * 1050118621198921728 exactly, but writes it as 1050118621198921700.
 */
function keepsDigits(integer: string): boolean {
  const [digits] = Number(integer).toExponential().replace('.', '').split('e');
  return digits.padEnd(integer.length, '0') === integer;
}

function markToken(token: string, line: number): string {
  if (NOT_FINITE.test(token)) return `"${MARK}${token}"`;
  if (LARGE_INTEGER.test(token)) {
    if (token.length <= MAX_DIGITS) return keepsDigits(token) ? token : `"${MARK}${token}"`;
    throw new LineError(line, `an integer is longer than the limit of ${MAX_DIGITS} digits`);
  }
  if (Math.abs(Number(token)) !== Infinity) return token;
  throw new LineError(line, `the number ${token.slice(0, 40)} would be rounded; write it as a string`);
}

/** Turns the numbers that `JSON.parse` cannot read into marked strings. Throws for one such as 1e400. */
export const markNumbers = (text: string, line: number): string =>
  text.replace(TOKEN, (match, token) => (token ? markToken(token, line) : match));

/** Turns the marked strings of a parsed value into numbers and bigints, in place. */
export function restoreNumbers(value: unknown): unknown {
  if (typeof value === 'string' && value.startsWith(MARK)) {
    const token = value.slice(MARK.length);
    return NOT_FINITE.test(token) ? Number(token) : BigInt(token);
  }
  if (typeof value === 'object' && value !== null) {
    const fields = value as Record<string, unknown>;
    for (const key in fields) {
      const restored = restoreNumbers(fields[key]);
      if (restored !== fields[key]) fields[key] = restored;
    }
  }
  return value;
}

/** The JSON that is read as `value` again, with a bigint as bare digits, and `NaN` and `Infinity` as Python writes them. */
export function stringifyWithNumbers(value: unknown): string {
  const json = JSON.stringify(value, (_key, field) => {
    const isSpecial = typeof field === 'bigint' || (typeof field === 'number' && !Number.isFinite(field));
    return isSpecial ? `${MARK}${field}` : field;
  });
  return json.replace(MARKED_STRING, '$1');
}
