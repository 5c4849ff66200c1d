import { CommandMistake } from './mistakes.js';
import type { Candidate } from './placeholders.js';
import { MARKER, type Position } from './script-scanner.js';
import type { Shell } from './shell.js';

export interface Placeholder extends Candidate {
  /** What it stands for. A `member` is one item of a group, by its number. */
  readonly kind: 'counter' | 'item' | 'field' | 'member';
  /** Only in a script. */
  readonly position?: Position;
}

/** An argument, or a stretch of a script. */
export interface Segment {
  readonly parts: readonly (string | Placeholder)[];
  /** Whether it is one word, which can be written several times in a row. */
  readonly isWord: boolean;
}

/** Whether a placeholder has a different value for each item of a group. */
export const isPerItem = (part: string | Placeholder): boolean =>
  typeof part === 'object' && (part.kind === 'item' || part.kind === 'field');

/** The texts before, between and after the placeholders. */
function textsAround(text: string, placeholders: readonly Placeholder[]): string[] {
  const starts = [0, ...placeholders.map((placeholder) => placeholder.start + placeholder.text.length)];
  return starts.map((start, at) => text.slice(start, placeholders[at]?.start));
}

const interleave = (texts: readonly string[], others: readonly (string | Placeholder)[]): Segment['parts'] =>
  texts.flatMap((text, at) => (at === 0 ? [text] : [others[at - 1], text])).filter((part) => part !== '');

export function splitArgument(argument: string, placeholders: readonly Placeholder[]): Segment {
  return { parts: interleave(textsAround(argument, placeholders), placeholders), isWord: true };
}

function refusePosition({ text }: Placeholder, reason: string): never {
  throw new CommandMistake(
    `Cannot keep ${text} as one word: ${reason}. Set a variable first, as in f=${text}, and use that`,
  );
}

/** Cuts a script so that each word with a placeholder for the item is a segment of its own. */
export function splitScript(script: string, placeholders: readonly Placeholder[], shell: Shell): Segment[] {
  const marked = textsAround(script, placeholders).join(MARKER);
  const parts = shell.scan(marked).map((position, at) => {
    if (position.refusal) refusePosition(placeholders[at], position.refusal);
    return position.quoting === 'escaped' ? placeholders[at].text : { ...placeholders[at], position };
  });
  const words = parts
    .flatMap((part) => (isPerItem(part) && (part as Placeholder).position?.word) || [])
    .sort((first, second) => first.start - second.start);

  const segments: Segment[] = [];
  let offset = 0;
  const cutAt = (end: number, isWord: boolean): void => {
    const texts = marked.slice(offset, end).split(MARKER);
    segments.push({ parts: interleave(texts, parts.splice(0, texts.length - 1)), isWord });
    offset = end;
  };
  for (const { start, end } of words) {
    // A word inside another one, as in a command substitution, belongs to the outer word.
    if (start < offset) continue;
    cutAt(start, false);
    cutAt(end, true);
  }
  cutAt(marked.length, false);
  return segments;
}
