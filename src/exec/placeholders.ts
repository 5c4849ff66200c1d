import { dirname } from 'node:path';
import { stringifyWithNumbers } from '../files/json-numbers.js';

/** How to find the placeholders in a text. */
export interface PlaceholderSyntax {
  /** `-I`: this text stands for the item, and braces mean nothing. */
  readonly replace?: string;
  /** `--literal`: texts that are never placeholders. */
  readonly literals?: readonly string[];
}

/** A piece of text that is a placeholder if it has a value, such as `{}`, `{src/.}` or awk's `{print}`. */
export interface Candidate {
  readonly text: string;
  /** Its offset in the text in which it was found. */
  readonly start: number;
  /** A field's name, `#`, `%`, or empty for the whole item. */
  readonly name: string;
  /** The part of a path to take: `.`, `/`, `//`, `/.`, or empty for the whole path. */
  readonly modifier: string;
}

const BRACES = /\{([^{}]*?)(\/\/|\/\.|\/|\.|)\}/g;
const SEPARATORS = process.platform === 'win32' ? '/\\\\' : '/';
const FOLDER = new RegExp(`^.*[${SEPARATORS}]`, 's');
const EXTENSION = new RegExp(`\\.[^.${SEPARATORS}]*$`);

const MODIFIERS: Record<string, (path: string) => string> = {
  '': (path) => path,
  '.': (path) => path.replace(EXTENSION, ''),
  '/': (path) => path.replace(FOLDER, ''),
  '//': (path) => dirname(path).replace(/(?<=.)\/+$/s, ''),
  '/.': (path) => path.replace(FOLDER, '').replace(EXTENSION, ''),
};

function offsetsOf(part: string, text: string): number[] {
  const offsets: number[] = [];
  for (let at = text.indexOf(part); at !== -1; at = text.indexOf(part, at + part.length)) offsets.push(at);
  return offsets;
}

/** Whether the character at `offset` is part of a text that was given to `--literal`. */
export function isLiteral(text: string, offset: number, { literals = [] }: PlaceholderSyntax): boolean {
  return literals.some((literal) =>
    offsetsOf(literal, text).some((start) => offset >= start && offset < start + literal.length),
  );
}

export function findCandidates(text: string, syntax: PlaceholderSyntax): Candidate[] {
  const { replace } = syntax;
  const candidates =
    replace === undefined
      ? [...text.matchAll(BRACES)].map(({ 0: text, 1: name, 2: modifier, index: start }) => ({
          text,
          start,
          name,
          modifier,
        }))
      : offsetsOf(replace, text).map((start) => ({ text: replace, start, name: '', modifier: '' }));
  return candidates.filter(({ start }) => !isLiteral(text, start, syntax));
}

/** Whether the candidate is `{#}` or `{%}`, which belong to the command and not to its item. */
export const isCounter = ({ name, modifier }: Candidate): boolean =>
  modifier === '' && (name === '#' || name === '%');

/** The fields of an object, or the columns of an array by their numbers from 1. A block of `--pipe` has none. */
export function fieldsOf(item: unknown): ReadonlyMap<string, unknown> {
  if (item instanceof Buffer) return new Map();
  if (Array.isArray(item)) return new Map(item.map((value, at) => [`${at + 1}`, value]));
  return new Map(typeof item === 'object' && item !== null ? Object.entries(item) : []);
}

/** The field that a candidate names. The modifier can be part of the name, as in a column called "No.". */
export function fieldNamedBy(
  { name, modifier }: Candidate,
  fields: ReadonlyMap<string, unknown>,
): string | undefined {
  return [name + modifier, name].find((field) => fields.has(field));
}

/** A value as the text of an argument. */
export function argumentOf(value: unknown, modifier = ''): string {
  return MODIFIERS[modifier](typeof value === 'object' ? stringifyWithNumbers(value) : `${value}`);
}
