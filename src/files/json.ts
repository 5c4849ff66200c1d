import { NESTING_LIMIT } from '../base/nesting.js';
import { reasonOf } from '../display/text/describe.js';
import { LineError, RecordError } from './errors.js';

const POSITION = /(?: in JSON)? at position (\d+).*/s;
const LARGE_NUMBER = /\d(?:\d{15}|[eE]\+?\d{3})/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Whether the text has a syntax error, other than that it is unfinished. */
function hasSyntaxError(text: string): boolean {
  try {
    JSON.parse(`${text}\n`);
    return false;
  } catch (error) {
    const reason = reasonOf(error);
    return !reason.startsWith('Unexpected end') && Number(POSITION.exec(reason)?.[1] ?? 0) <= text.length;
  }
}

/** The index of the first invalid line, or else of the last line. V8 gives no position for many errors, so this bisects. */
function findInvalidLine(lines: readonly string[]): number {
  let [first, last] = [0, lines.length - 1];
  while (first < last) {
    const middle = (first + last) >> 1;
    if (hasSyntaxError(lines.slice(0, middle + 1).join('\n'))) last = middle;
    else first = middle + 1;
  }
  return first;
}

/** An id such as 12345678901234567891 would reach the worker as another number, and 1e400 as `Infinity`. */
function survivesParsing(token: string): boolean {
  const value = Number(token);
  if (!Number.isFinite(value)) return false;
  return !/^-?\d+$/.test(token) || `${value}` === token || BigInt(value) === BigInt(token);
}

function checkNumbers(line: string, number: number): void {
  if (!LARGE_NUMBER.test(line)) return;
  for (const [token] of line.matchAll(STRING_OR_NUMBER)) {
    if (token.startsWith('"') || survivesParsing(token)) continue;
    throw new LineError(number, `the number ${token.slice(0, 40)} would be rounded; write it as a string`);
  }
}

function checkDepth(lines: readonly string[], first: number, outerLevels: number): void {
  if (lines.length === 1 && lines[0].length <= NESTING_LIMIT) return;
  let depth = -outerLevels;
  for (const [index, line] of lines.entries()) {
    let inString = false;
    for (let at = 0; at < line.length; at++) {
      const character = line[at];
      if (character === '"') inString = !inString;
      else if (inString) at += character === '\\' ? 1 : 0;
      else if (character === ']' || character === '}') depth--;
      else if ((character === '[' || character === '{') && ++depth > NESTING_LIMIT) {
        throw new LineError(first + index, `it nests deeper than the limit of ${NESTING_LIMIT} levels`);
      }
    }
  }
}

/** Names the usual causes of an error on `lines[index]`, because V8 names only the character at which it stopped. */
function adviceFor(lines: readonly string[], index: number, reason: string): string {
  if (lines.length === 1 && lines[0].trim() === '[') return '; for one array, add --format json';
  if (lines.length > 1 && reason.endsWith('after JSON'))
    return '; for a value on each line, add --format jsonl';
  const line = (lines[index] ?? '').replace(STRING_OR_NUMBER, '0');
  const previous = lines[index - 1]?.slice(-200) ?? '';
  if (/\b(?:NaN|Infinity)\b/.test(line)) return '; JSON has no NaN or Infinity, so write null or a string';
  if (/\/[/*]|^\s*#/.test(line)) return '; JSON has no comments';
  const endsInComma = /,\s*[\]}]/.test(line) || (/^\s*[\]}]/.test(line) && previous.trimEnd().endsWith(','));
  return endsInComma ? '; JSON allows no comma before a closing bracket' : '';
}

/**
 * Parses the one JSON value in `lines`, or throws a `LineError`. `first` is the number of the first line.
 * `outerLevels` is how many levels of nesting surround the items, and do not count towards their limit.
 */
export function parseJson(lines: readonly string[], first: number, outerLevels = 0): unknown {
  checkDepth(lines, first, outerLevels);
  let value: unknown;
  try {
    value = JSON.parse(lines.join('\n'));
  } catch (error) {
    const reason = reasonOf(error)
      .replace(POSITION, '')
      .replace(/, (\.\.\.)?".* is not valid JSON$/s, '');
    const index = findInvalidLine(lines);
    throw new LineError(first + index, `it is not valid JSON: ${reason}${adviceFor(lines, index, reason)}`);
  }
  for (const [at, line] of lines.entries()) checkNumbers(line, first + at);
  return value;
}

/** Parses one line of JSON Lines, or throws a `RecordError`. */
export function parseJsonLine(text: string): unknown {
  try {
    if (text.length <= NESTING_LIMIT && !LARGE_NUMBER.test(text)) return JSON.parse(text);
  } catch {
    // `parseJson` finds the same error, and explains it.
  }
  try {
    return parseJson([text], 1);
  } catch (error) {
    throw new RecordError(reasonOf(error));
  }
}
