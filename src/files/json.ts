import { NESTING_LIMIT } from '../base/nesting.js';
import { reasonOf } from '../display/text/describe.js';
import { LineError, RecordError } from './errors.js';
import { markNumbers, restoreNumbers } from './json-numbers.js';

const POSITION = /(?: in JSON)? at position (\d+).*/s;
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"?/g;
/** The nesting of a longer text is checked before it is parsed, because millions of levels would fill the heap. */
const MAX_UNCHECKED_LENGTH = 2 ** 20;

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
  const line = (lines[index] ?? '').replace(STRING, '0');
  const previous = lines[index - 1]?.slice(-200) ?? '';
  if (/\/[/*]|^\s*#/.test(line)) return '; JSON has no comments';
  const endsInComma = /,\s*[\]}]/.test(line) || (/^\s*[\]}]/.test(line) && previous.trimEnd().endsWith(','));
  return endsInComma ? '; JSON allows no comma before a closing bracket' : '';
}

/** Whether a parsed value nests at most `levels` deep, and has no number so large that it may have been rounded. */
function isOrdinary(value: unknown, levels: number): boolean {
  if (typeof value === 'number') return Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || value === null) return true;
  if (levels === 0) return false;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length; at++) if (!isOrdinary(value[at], levels - 1)) return false;
    return true;
  }
  for (const key in value) {
    const field = (value as Record<string, unknown>)[key];
    if (typeof field !== 'string' && !isOrdinary(field, levels - 1)) return false;
  }
  return true;
}

/** Returns `undefined` if the text needs `parseCarefully`. Checking the value costs far less than checking the text. */
function parseOrdinary(text: string, levels: number): unknown {
  try {
    const value = JSON.parse(text);
    return isOrdinary(value, levels) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Reads the numbers that `JSON.parse` cannot, and explains errors. */
function parseCarefully(original: readonly string[], first: number): unknown {
  const lines = original.map((line, at) => markNumbers(line, first + at));
  try {
    return restoreNumbers(JSON.parse(lines.join('\n')));
  } catch (error) {
    const reason = reasonOf(error)
      .replace(POSITION, '')
      .replace(/, (\.\.\.)?".* is not valid JSON$/s, '');
    const index = findInvalidLine(lines);
    throw new LineError(first + index, `it is not valid JSON: ${reason}${adviceFor(lines, index, reason)}`);
  }
}

/**
 * Parses the one JSON value in `lines`, or throws a `LineError`. `first` is the number of the first line.
 * `outerLevels` is how many levels of nesting surround the items, and do not count towards their limit.
 */
export function parseJson(lines: readonly string[], first: number, outerLevels = 0): unknown {
  checkDepth(lines, first, outerLevels);
  const value = parseOrdinary(lines.join('\n'), NESTING_LIMIT + outerLevels);
  return value === undefined ? parseCarefully(lines, first) : value;
}

/**
 * Parses one line of JSON Lines, or throws a `RecordError`. It calls `onUnusual` if the value may hold a number that
 * `JSON.stringify` cannot write.
 */
export function parseJsonLine(text: string, onUnusual?: () => void): unknown {
  const value = text.length > MAX_UNCHECKED_LENGTH ? undefined : parseOrdinary(text, NESTING_LIMIT);
  if (value !== undefined) return value;
  onUnusual?.();
  try {
    if (text.length > MAX_UNCHECKED_LENGTH) return parseJson([text], 1);
    checkDepth([text], 1, 0);
    return parseCarefully([text], 1);
  } catch (error) {
    throw new RecordError(reasonOf(error));
  }
}
