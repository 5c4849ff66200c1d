import { dirname } from 'node:path';

/** What a command's placeholders are filled from. */
export interface Filling {
  readonly item: unknown;
  /** Read only for `{#}`, since a journal ties a result that depends on it to its place. */
  readonly index: number;
}

/** A name or none, and then what to take of it as a path. */
const BRACES = /\{([^{}]*?)(\/\/|\/\.|\/|\.|)\}/g;
const SEPARATORS = process.platform === 'win32' ? '/\\\\' : '/';
const FOLDER = new RegExp(`^.*[${SEPARATORS}]`, 's');
const EXTENSION = new RegExp(`\\.[^.${SEPARATORS}]*$`);

const PATH_PARTS: Record<string, (path: string) => string> = {
  '': (path) => path,
  '.': (path) => path.replace(EXTENSION, ''),
  '/': (path) => path.replace(FOLDER, ''),
  '//': (path) => dirname(path).replace(/(?<=.)\/+$/s, ''),
  '/.': (path) => path.replace(FOLDER, '').replace(EXTENSION, ''),
};

function toArgument(value: unknown): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  if (/[\0\p{Surrogate}]/u.test(text)) throw new Error('an argument cannot hold a NUL or half a character');
  return text;
}

/** The fields of an object, or the columns of an array by their numbers from 1. */
export function fieldsOf(item: unknown): Map<string, unknown> {
  if (Array.isArray(item)) return new Map(item.map((value, at) => [`${at + 1}`, value]));
  return new Map(typeof item === 'object' && item !== null ? Object.entries(item) : []);
}

/** The names in the braces of `text`, which are placeholders for an item that has such fields. */
export function namesIn(text: string): string[] {
  return [...text.matchAll(BRACES)]
    .filter(({ 1: name, index }) => /^[\p{L}\p{N}_][\p{L}\p{N}_ -]*$/u.test(name) && text[index - 1] !== '$')
    .map(([, name]) => name);
}

function lookUp(name: string, part: string, filling: Filling): string | undefined {
  if (name === '') return PATH_PARTS[part](toArgument(filling.item));
  if (name + part === '#') return `${filling.index + 1}`;
  const fields = fieldsOf(filling.item);
  // A column may be called "No.".
  if (fields.has(name + part)) return toArgument(fields.get(name + part) ?? '');
  return fields.has(name) ? PATH_PARTS[part](toArgument(fields.get(name) ?? '')) : undefined;
}

/**
 * Replaces each placeholder with what `write` makes of its value, given the text before it. Where that is
 * nothing, the braces stay.
 */
export function fill(
  text: string,
  filling: Filling,
  write: (value: string, before: string) => string | undefined,
): string {
  let filled = '';
  let end = 0;
  for (const { 0: braces, 1: name, 2: part, index } of text.matchAll(BRACES)) {
    filled += text.slice(end, index);
    const value = lookUp(name, part, filling);
    filled += (value === undefined ? undefined : write(value, filled)) ?? braces;
    end = index + braces.length;
  }
  return filled + text.slice(end);
}
